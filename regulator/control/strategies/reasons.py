"""A command's `why`: enough to explain the decision, and to repeat it with `regulator infer`."""

from collections.abc import Mapping
from typing import Any

from regulator.control.situation import Situation
from regulator.fuzzy.rule_base import Decision, RuleBase

_STRONGEST_RULES = 5  # as many as a person will read


def why(situation: Situation, inputs: Mapping[str, float]) -> dict[str, Any]:
    return {
        "basis": "headway" if situation.delay_s is None else "timetable",
        "delay_s": None if situation.delay_s is None else round(situation.delay_s, 1),
        "inputs": inputs,
        "flow_source": situation.flow_source,
    }


def why_rules(
    situation: Situation, inputs: Mapping[str, float], rules: RuleBase, decision: Decision
) -> dict[str, Any]:
    firing = [(-strength, index) for index, strength in enumerate(decision.strengths) if strength]
    firing.sort()
    return why(situation, inputs) | {
        "rules": [
            {"rule": rules.labels[index], "strength": round(-negated, 2)}
            for negated, index in firing[:_STRONGEST_RULES]
        ],
        "outputs": {name: round(value, 2) for name, value in decision.outputs.items()},
        "limits": [f"{name} was clamped to the rules' range" for name in decision.clamped],
    }
