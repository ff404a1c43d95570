"""Runs a logged day with its own trains, runs and dwells, but with other starts and levels.

It shares nothing with the railway simulator, so it is a second opinion. docs/real-days.md has
the method.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median

import numpy as np

from regulator.control.messages import Position
from regulator.indicators.calls import CallRecord, DayOfCalls
from regulator.line.fleet import LONGEST_LAYOVER_S
from regulator.line.section import LEVELS, Profile
from regulator.line.timetable import DAY_S
from simulators.scenario.draw import late_starts_s
from simulators.what_if.dispatched import DRIVERS
from simulators.what_if.limits import successions
from simulators.what_if.logged_trips import LoggedTrip

REPORT_EVERY_S = 30.0
TURN_S = 180.0
LOGGED_LEVEL = 5
# A train from the depot is first reported this long before its logged start.
_FROM_DEPOT_S = 120.0
# A train that has come in is reported on its next trip after this long.
_RENUMBERED_S = 60.0


@dataclass(eq=False)
class _Run:
    logged: LoggedTrip
    late_s: float = 0.0  # its driver's
    train_id: str = ""
    shown_s: float = math.inf  # from when it is reported
    ready_s: float = math.inf
    reported_s: float = 0.0
    then: "_Run | None" = None
    told_s: dict[str, float] = field(default_factory=dict)  # by stop id
    levels: dict[str, int] = field(default_factory=dict)
    arrivals_s: list[float] = field(default_factory=list)
    departures_s: list[float] = field(default_factory=list)


def assumed_tables(line, trips):
    """Sections whose levels each add 1.25 % to the median run, with energy as its inverse cube."""
    runs_s = defaultdict(list)
    for trip in trips:
        for index, pair in enumerate(pairwise(trip.stop_ids)):
            runs_s[pair].append(_logged_run_s(trip, index))
    sections = dict(line.sections)
    for pair, each_s in runs_s.items():
        section, usual_s = sections[pair], median(each_s)
        shares = {level: 1 + 0.0125 * (level - LOGGED_LEVEL) for level in LEVELS}
        profiles = tuple(
            Profile(n, section.at_level(n).nd_byte, usual_s * share, 0.15 * usual_s * share**-3)
            for n, share in shares.items()
        )
        sections[pair] = replace(section, profiles=profiles, fixed_level=LOGGED_LEVEL)
    return sections


def as_logged(logged, trips, sections):
    """The same calls at their logged times and fixed levels, with unreported ones filled in."""
    runs = [_Run(trip, arrivals_s=list(trip.arrivals_s)) for trip in trips]
    for run in runs:
        run.departures_s = list(np.add(run.logged.departures_s, run.logged.offsets_s)[:-1])
    return DayOfCalls(logged.date, [_record(run, sections) for run in runs])


def rerun(logged, trips, sections, regulate, seed, *, has_ato, is_polled):
    """A trip may start once its train has turned. With no command, it starts as it was logged.

    Every train reports every 30 s and, unless `is_polled`, also as it arrives and leaves.
    """
    lates_s = late_starts_s(DRIVERS, len(trips), np.random.default_rng(seed))
    runs = {
        trip: _Run(trip, late_s, trip.record.train_id or f"T{number}")
        for number, (trip, late_s) in enumerate(zip(trips, lates_s, strict=True))
    }
    for before, after in successions(trips):
        layover_s = after.departures_s[0] - before.arrivals_s[-1]
        if before.platforms[-1][0] == after.platforms[0][0] and 0 <= layover_s < LONGEST_LAYOVER_S:
            runs[before].then = runs[after]
    followers = {run.then for run in runs.values()}
    waiting = [run for run in reversed(runs.values()) if run not in followers]
    for run in waiting:
        run.ready_s = run.logged.departures_s[0]
        run.shown_s = run.ready_s - _FROM_DEPOT_S
    active = {}
    now_s = poll_s = waiting[-1].shown_s
    while waiting or active:
        while waiting and waiting[-1].shown_s <= now_s:
            run = waiting.pop()
            if run.train_id in active:  # its last trip is running later than it did in the log
                run.train_id += f"/{len(waiting)}"
            active[run.train_id] = run
        due = [each for each, run in active.items() if now_s >= min(poll_s, _next_move_s(run))]
        reports = [(each, _report(active, each, sections, now_s)) for each in due]
        for train_id, report in reports:
            for command in regulate(train_id, report, now_s).commands if report else ():
                told = active.get(command.train_id)
                # Once its time has come, the driver is leaving, however slowly.
                if told and now_s < told.told_s.get(command.stop_id, math.inf):
                    told.told_s[command.stop_id] = max(command.depart_s, now_s)
                    if has_ato:
                        told.levels[command.stop_id] = command.level
        poll_s += REPORT_EVERY_S * (now_s >= poll_s)
        moves_s = () if is_polled else map(_next_move_s, active.values())
        now_s = max(min([poll_s, *moves_s]), now_s)
        assert now_s < trips[-1].departures_s[0] + DAY_S / 4, "a train is never let go"
    return DayOfCalls(logged.date, [_record(run, sections) for run in runs.values()])


def _next_move_s(run):
    """When the train will next arrive or leave, as it has been told so far."""
    if run.arrivals_s and run.arrivals_s[-1] > run.reported_s:
        return run.arrivals_s[-1]
    is_on_trip = 0 < len(run.arrivals_s) < len(run.logged.stop_ids)
    return _leaves_s(run) if is_on_trip else math.inf


def _leaves_s(run):
    trip, index = run.logged, len(run.arrivals_s) - 1
    told_s = run.told_s.get(trip.stop_ids[index])
    if index == 0:
        return max(run.ready_s, told_s or trip.departures_s[0]) + run.late_s
    return max(run.arrivals_s[-1] + trip.dwell_s(index) + trip.offsets_s[index], told_s or 0.0)


def _report(active, train_id, sections, now_s):
    """Move the train up to now, and say where it is. None once it has left service."""
    run = active[train_id]
    _advance(run, sections, now_s)
    trip, run.reported_s = run.logged, now_s
    if len(run.arrivals_s) == len(trip.stop_ids) and now_s >= run.arrivals_s[-1]:
        ended_s, then = run.arrivals_s[-1], run.then
        if then is None and now_s >= ended_s + _RENUMBERED_S:
            del active[train_id]
            return None
        if then is not None:
            turn_s = min(TURN_S, then.logged.departures_s[0] - trip.arrivals_s[-1])
            then.ready_s, then.shown_s = ended_s + turn_s, ended_s + min(_RENUMBERED_S, turn_s / 2)
            if now_s >= then.shown_s:
                active[train_id] = then
                return _report(active, train_id, sections, now_s)
    return Position(
        now_s,
        trip.stop_ids[len(run.arrivals_s) - 1],
        "STOPPED_AT" if now_s >= run.arrivals_s[-1] else "IN_TRANSIT_TO",
        trip.record.trip_id or None,
        trip.platforms[0][1],
    )


def _advance(run, sections, now_s):
    trip = run.logged
    if not run.arrivals_s:
        run.arrivals_s.append(run.shown_s)
        return  # so that it is reported once before it leaves
    while (index := len(run.arrivals_s) - 1) < len(trip.stop_ids) - 1:
        if (leaves_s := _leaves_s(run)) > now_s:
            return
        fixed, driven = _profiles(run, sections, index)
        run_s = _logged_run_s(trip, index) + driven.run_s - fixed.run_s
        run.departures_s.append(leaves_s)
        run.arrivals_s.append(leaves_s + max(run_s, 1.0))


def _logged_run_s(trip, index):
    return trip.run_s(index) - trip.offsets_s[index]


def _profiles(run, sections, index):
    """The section's fixed profile, at which the day was logged, and the one that was driven."""
    stop_id, next_id = run.logged.stop_ids[index : index + 2]
    section = sections[stop_id, next_id]
    fixed_level = section.fixed_level
    return section.at_level(fixed_level), section.at_level(run.levels.get(stop_id, fixed_level))


def _record(run, sections):
    trip = run.logged
    times_s = zip([None, *run.arrivals_s[1:]], [*run.departures_s, None], strict=True)
    calls = [
        CallRecord(stop_id, platform[0], *each)
        for stop_id, platform, each in zip(trip.stop_ids, trip.platforms, times_s, strict=True)
    ]
    for index, call in enumerate(calls[:-1]):
        call.energy_kwh = _profiles(run, sections, index)[1].energy_kwh
    return replace(trip.record, calls=calls)
