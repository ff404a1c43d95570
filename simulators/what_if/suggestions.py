"""Dwell limits and delay sets that suit the log, as TOML, for the what-if's JSON."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import tomli_w

from regulator.formats.line_folder.schema import DWELL_RANGE_S
from regulator.fuzzy import load
from regulator.fuzzy.definition import Definition, Variable
from regulator.fuzzy.files.toml_file import rule_file_text
from regulator.indicators.calls import DayOfCalls
from regulator.line.model import Line

# Beyond these lie faults and incidents, which no setting should be fitted to.
_DWELL_PERCENTILES = {"dwell_min_s": 5, "fixed_dwell_s": 50, "dwell_max_s": 95}
_DELAY_PERCENTILES = (1, 99)
_FEWEST_CALLS = 10
_NARROWEST_DELAY_S = 30.0  # on each side of zero, however punctual the day was
_STRAIGHT_SHAPES = ("triangle", "trapezoid")  # every parameter is a place on the axis


class Suggestions(NamedTuple):
    """Each is blank if the log has too few calls to go by."""

    line_toml: str
    rules_toml: str  # replaces the table of the same name in the rule file


def suggest_settings(line: Line, day: DayOfCalls) -> Suggestions:
    return Suggestions(_dwell_limits(line, day), _delay_sets(line, day))


def _dwell_limits(line: Line, day: DayOfCalls) -> str:
    dwells_s = defaultdict(list)
    for trip in day.trips:
        for call in trip.calls[1:-1]:
            if call.dwell_s is not None:
                dwells_s[call.stop_id].append(call.dwell_s)
    stops = {
        stop_id: {
            key: round(float(np.clip(np.percentile(dwells_s[stop_id], percentile), *DWELL_RANGE_S)))
            for key, percentile in _DWELL_PERCENTILES.items()
        }
        for stop_id in line.stops
        if len(dwells_s[stop_id]) >= _FEWEST_CALLS
    }
    return tomli_w.dumps({"stops": stops}) if stops else ""


def _delay_sets(line: Line, day: DayOfCalls) -> str:
    """The rule base's own sets, stretched on each side of zero to span the day's delays."""
    delays_s = [call.delay_s for _, call in day.calls() if call.delay_s is not None]
    delay = _delay_input((line.regulation.rules or load("default")).definition)
    if delay is None or len(delays_s) < _FEWEST_CALLS:
        return ""
    earliest_s, latest_s = np.percentile(delays_s, _DELAY_PERCENTILES)

    def stretched(point_s: float) -> float:
        if point_s < 0:
            return round(point_s / delay.low * min(earliest_s, -_NARROWEST_DELAY_S))
        return round(point_s / delay.high * max(latest_s, _NARROWEST_DELAY_S))

    terms = tuple(replace(term, points=tuple(map(stretched, term.points))) for term in delay.terms)
    fitted = replace(delay, low=stretched(delay.low), high=stretched(delay.high), terms=terms)
    text = rule_file_text(Definition("", (fitted,), (), ()))
    return text[text.index("[inputs.") :]


def _delay_input(definition: Definition) -> Variable | None:
    for variable in definition.inputs:
        is_straight = all(term.shape in _STRAIGHT_SHAPES for term in variable.terms)
        if variable.name == "delay" and is_straight and variable.low < 0 < variable.high:
            return variable
    return None
