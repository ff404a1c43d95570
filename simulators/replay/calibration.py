"""Fits a line's running times and dwell limits to a log, and lets the core learn the rest."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np

from regulator.bridge.recorded import Timed
from regulator.control.controller import Controller, Outcome
from regulator.control.messages import Position
from regulator.control.rejection import Rejected
from regulator.formats.line_folder.folder import Folder
from regulator.formats.line_folder.learned import Fits, FittedSection, FittedStop, with_fits
from regulator.formats.line_folder.schema import DWELL_RANGE_S
from regulator.indicators.forecast_errors import ForecastErrors
from regulator.indicators.tally import Mean
from regulator.line.model import Line
from regulator.line.stops import Stop
from regulator.line.usual_times import Estimates
from regulator.wire.payloads import read_message
from regulator.wire.topics import parse_topic

_FEWEST_CALLS = 10
_CLEAN_PERCENTILE = 10  # shorter dwells may be faults of the log


class Calibration(NamedTuple):
    fits: Fits
    estimates: Estimates
    # Errors either way, over the same arrivals: those on a timetabled trip that was under way.
    forecast_error_s: Mean
    timetable_error_s: Mean


def calibrate(folder: Folder, messages: Callable[[], Iterable[Timed]], prefix: str) -> Calibration:
    """It reads the log twice, and ignores any earlier calibration, so that it can be repeated."""
    line = replace(folder.uncalibrated, dispatch=None)
    fits = _fits(folder, line, messages(), prefix)
    controller = Controller(with_fits(line, fits, folder.written, folder.supplied), "fixed")
    found = Calibration(fits, controller.state.learned.estimates, Mean(), Mean())
    errors = ForecastErrors()
    for _, outcome in _outcomes(controller, messages(), prefix):
        if outcome.arrived:
            for error_s, timetable_error_s in errors.check(controller, outcome.arrived):
                if timetable_error_s is not None:
                    found.forecast_error_s.add(abs(error_s))
                    found.timetable_error_s.add(abs(timetable_error_s))
        if errors.is_due(controller.state.now_s):
            errors.remember(controller.forecast())
    return found


def _fits(folder: Folder, line: Line, messages: Iterable[Timed], prefix: str) -> Fits:
    controller, runs_s, dwells_s = Controller(line, "fixed"), defaultdict(list), defaultdict(list)
    flows_percent = defaultdict(list)
    left = {}  # each train's last departure
    for train_id, outcome in _outcomes(controller, messages, prefix):
        train = controller.roster.find(train_id)
        if situation := outcome.situation:
            flows_percent[situation.stop.id].append(situation.flow_percent)
        if (call := outcome.departed) and call.departure_s and train and train.journey:
            left[train_id] = call
            if train.journey.index and not call.is_stand and not outcome.arrived:
                dwells_s[call.stop_id].append(call.departure_s - call.arrival_s)
        if (call := outcome.arrived) and (last := left.pop(train_id, None)) and last.departure_s:
            runs_s[last.stop_id, call.stop_id].append(call.arrival_s - last.departure_s)
    sections = [
        FittedSection(from_stop_id=start, to_stop_id=end, run_s=max(round(np.median(each), 1), 1))
        for start, end in line.sections
        if len(each := runs_s[start, end]) >= _FEWEST_CALLS and (start, end) not in folder.supplied
    ]
    stops = [
        _fitted_stop(stop, dwells_s[stop.id], flows_percent[stop.id])
        for stop in line.stops.values()
        if len(dwells_s[stop.id]) >= _FEWEST_CALLS
    ]
    return Fits(tuple(sections), tuple(stops))


def _fitted_stop(stop: Stop, dwells_s: list[float], flows_percent: list[float]) -> FittedStop:
    """Limits that hold the usual logged dwell, and keep no train longer for the usual crowd.

    What even clean dwells take beyond the fixed one is the approach or the doors, so both limits
    rise by that. A regulated day shows only the dwells that it commanded, so the longest falls only
    where trains usually left before the crowd's supposed need.
    """
    clean_s, usual_s = np.percentile(dwells_s, (_CLEAN_PERCENTILE, 50)).tolist()
    lost_s = max(clean_s - stop.fixed_dwell_s, 0.0)
    least_s, most_s = min(stop.dwell_min_s + lost_s, clean_s), stop.dwell_max_s + lost_s
    if flows_percent and (crowd := median(flows_percent) / 100):
        most_s = min(most_s, least_s + (usual_s - least_s) / crowd)
    limits_s = least_s, usual_s, max(most_s, usual_s)
    least_s, fixed_s, most_s = np.clip(limits_s, *DWELL_RANGE_S).round().tolist()
    return FittedStop(
        stop_id=stop.id, dwell_min_s=least_s, fixed_dwell_s=fixed_s, dwell_max_s=most_s
    )


def _outcomes(
    controller: Controller, messages: Iterable[Timed], prefix: str
) -> Iterator[tuple[str, Outcome]]:
    """Give the controller each position, and yield the train's id with what came of it."""
    for (topic, payload), time_s in messages:
        if (address := parse_topic(prefix, topic)) is None or address.kind != "position":
            continue
        with suppress(Rejected):
            position = read_message(address, payload, controller.line.timetable.zone)
            assert isinstance(position, Position)
            now_s = max(time_s, controller.state.now_s)
            yield address.subject_id, controller.handle(address.subject_id, position, now_s)
