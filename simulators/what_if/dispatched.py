"""Runs a rebuilt day twice with the same late drivers: from its logged starts, and dispatched."""

from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from regulator.control.controller import Outcome
from regulator.indicators.all_pairs import PassengerTimes, all_pairs_times
from regulator.indicators.calls import DayOfCalls
from regulator.indicators.measures import energy_kwh
from regulator.line.model import Dispatch, Line
from simulators.closed_loop import simulate
from simulators.railway.engine import run_railway
from simulators.scenario.day import Day, Working
from simulators.scenario.draw import late_starts_s
from simulators.scenario.file import Irregularity

HOURS = (6.5, 22)
DRIVERS = Irregularity(late_start_mean_s=20, very_late_start_percent=3)


class DayFigures(NamedTuple):
    times: PassengerTimes
    energy_kwh: float
    starts_off_s: float | None  # from the timetable, either way; None if no trip is in it


class DispatchResult(NamedTuple):
    logged: DayFigures
    dispatched: DayFigures


def compare_with_logged(day: Day, dispatch: Dispatch | None) -> DispatchResult | None:
    """Dispatch has those limits, or else the default ones. None if nobody could have travelled."""
    line, day = day.line, _with_late_drivers(day)
    logged = run_railway(day, lambda subject_id, message, now_s: Outcome())
    free = replace(day, line=replace(line, dispatch=dispatch or Dispatch()))
    figures = [
        DayFigures(times, energy_kwh(each), starts_off_s(line, each))
        for each in (logged, simulate(free, line.regulation.strategy).calls)
        if (times := passenger_times(line, each, logged))
    ]
    return DispatchResult(*figures) if len(figures) == len(DispatchResult._fields) else None


def passenger_times(
    line: Line, day: DayOfCalls, logged: DayOfCalls, hours: tuple[float, float] = HOURS
) -> PassengerTimes | None:
    """Over those hours, or as much of them as lies between the log's first and last starts."""
    starts_s = [trip.calls[0].time_s for trip in logged.trips]
    first_s, last_s = (line.timetable.day_start_s(logged.date) + 3600 * hour for hour in hours)
    first_s, last_s = max(first_s, min(starts_s)), min(last_s, max(starts_s))
    if first_s >= last_s:
        first_s, last_s = min(starts_s), max(starts_s)
    return all_pairs_times(day, logged, first_s, last_s) if first_s < last_s else None


def starts_off_s(line: Line, day: DayOfCalls) -> float | None:
    """How far from their times, on average, timetabled trips left their first stops."""
    origin_s = line.timetable.day_start_s(day.date)
    offs_s = [
        abs(first.departure_s - origin_s - plan.departures_s[0])
        for trip in day.trips
        if (plan := line.timetable.trips.get(trip.trip_id))
        and (first := trip.calls[0]).stop_id == plan.stop_ids[0]
        and first.departure_s is not None
    ]
    return fmean(offs_s) if offs_s else None


def _with_late_drivers(day: Day) -> Day:
    lates_s = late_starts_s(DRIVERS, len(day.workings), np.random.default_rng(day.seed))
    late: dict[Working, Working] = {}
    for working, late_s in zip(day.workings, lates_s, strict=True):
        late[working] = replace(
            working,
            extra_dwell_s=[late_s, *working.extra_dwell_s[1:]],
            after=working.after and late[working.after],
        )
    # A rebuilt day's only disturbances keep trips from starting before they were logged to.
    return replace(day, workings=list(late.values()), disturbances=())
