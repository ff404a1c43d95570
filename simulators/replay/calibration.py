"""Lets the core learn from a whole log, and scores its forecast as it does."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from regulator.bridge.recorded import Timed
from regulator.control.controller import Controller
from regulator.control.messages import Position
from regulator.control.rejection import Rejected
from regulator.indicators.forecast_errors import ForecastErrors
from regulator.indicators.tally import Mean
from regulator.line.model import Line
from regulator.line.usual_times import Estimates
from regulator.wire.payloads import read_message
from regulator.wire.topics import parse_topic


class Calibration(NamedTuple):
    estimates: Estimates
    # Errors either way, over the same arrivals: those on a timetabled trip that was under way.
    forecast_error_s: Mean
    timetable_error_s: Mean


def calibrate(line: Line, messages: Iterable[Timed], prefix: str) -> Calibration:
    """It starts from nothing learned, so that the same log always gives the same result."""
    controller = Controller(replace(line, dispatch=None, usual_times={}), "fixed")
    found = Calibration(controller.state.learned.estimates, Mean(), Mean())
    errors = ForecastErrors()
    for (topic, payload), time_s in messages:
        if (address := parse_topic(prefix, topic)) is None or address.kind != "position":
            continue
        with suppress(Rejected):
            position = read_message(address, payload, line.timetable.zone)
            assert isinstance(position, Position)
            now_s = max(time_s, controller.state.now_s)
            if call := controller.handle(address.subject_id, position, now_s).arrived:
                for error_s, timetable_error_s in errors.check(controller, call):
                    if timetable_error_s is not None:
                        found.forecast_error_s.add(abs(error_s))
                        found.timetable_error_s.add(abs(timetable_error_s))
            if errors.is_due(now_s):
                errors.remember(controller.forecast())
    return found
