"""What a rule base may ask about a call, and what it must answer to serve as a strategy."""

from collections.abc import Callable, Iterable, Mapping

from regulator.control.situation import Situation
from regulator.errors import InputError, suggest
from regulator.fuzzy import RuleBase
from regulator.fuzzy.coverage import uncovered_input
from regulator.line.network import DAY_TURNS_H

# An effort, a change to the timetable's times, or the command itself as in the paper.
_OUTPUTS = ({"effort", "margin", "hold"}, {"adjust", "margin", "hold"}, {"level", "dwell"})


def service_hour(situation: Situation) -> float:
    """The hour of the service day, in which half past midnight is 24.5."""
    hour = situation.hour
    return round(hour + 24 if hour < DAY_TURNS_H else hour, 2)


# Gaps are in per cent, since a minute matters less between trains ten minutes apart than three.
_OF_SITUATION: dict[str, Callable[[Situation], float]] = {
    "delay": lambda each: each.delay_s or 0.0,
    "delay_ahead": lambda each: each.next_delay_s,
    "scatter": lambda each: each.scatter_s,
    "gap_ahead": lambda each: 100 * each.gap_ahead_s / each.headway_s,
    "gap_behind": lambda each: 100 * each.gap_behind_s / each.headway_s,
    "flow": lambda each: each.flow_percent,
    "load": lambda each: each.load_percent,
    "hour": service_hour,
}
INPUTS = ("riders", "waiting", "next_trip", "timetable", *_OF_SITUATION)


def rule_inputs(
    names: Iterable[str], situation: Situation, costs_percent: Mapping[str, float]
) -> dict[str, float]:
    """Those inputs, rounded so that `why` has exactly what the rules saw."""
    return {
        name: costs_percent[name]
        if name in costs_percent
        else round(_OF_SITUATION[name](situation), 2)
        for name in names
    }


def check_as_strategy(rules: RuleBase) -> None:
    definition = rules.definition
    refusal = f"the rule base {definition.name!r} cannot regulate a line"
    for variable in definition.inputs:
        if variable.name not in INPUTS:
            raise InputError(
                f"{refusal}: nothing supplies {variable.name!r}; {suggest(variable.name, INPUTS)}"
            )
    if {variable.name for variable in definition.outputs} not in _OUTPUTS:
        raise InputError(
            f"{refusal}: its outputs must be effort, margin and hold; "
            "adjust, margin and hold; or level and dwell"
        )
    if (point := uncovered_input(rules)) is not None:
        where = ", ".join(f"{name} = {value:g}" for name, value in point.items())
        raise InputError(f"{refusal}: no rule fires for some output at {where}")
