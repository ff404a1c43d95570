"""The default strategy: fuzzy rules weigh what a second costs against energy and the crowd."""

from regulator.control.command import Proposal
from regulator.control.situation import Situation
from regulator.control.strategies.dwell_split import passengers_dwell_s, spare_dwell_to_run
from regulator.control.strategies.pricing import Pricing
from regulator.control.strategies.reasons import why_rules
from regulator.control.strategies.rule_inputs import check_as_strategy, rule_inputs
from regulator.fuzzy import load
from regulator.line.model import Line

DEFAULT_RULES = load("one-cost")


class Fuzzy:
    name = "fuzzy"

    def __init__(self, line: Line) -> None:
        self.rules = line.regulation.rules or DEFAULT_RULES
        self._pricing = Pricing(line)
        self._names = [variable.name for variable in self.rules.definition.inputs]
        check_as_strategy(self.rules)

    def propose(self, situation: Situation) -> Proposal:
        inputs = rule_inputs(self._names, situation, self._pricing.costs_percent(situation))
        decision = self.rules.decide(inputs)
        outputs, why = decision.outputs, why_rules(situation, inputs, self.rules, decision)
        if "level" in outputs:
            dwell_s = max(outputs["dwell"], situation.needed_dwell_s)
            return Proposal(outputs["level"], dwell_s, why=why)
        hold_s = max(outputs["hold"], 0.0) if situation.is_first_stop else 0.0
        if "adjust" in outputs:
            level, dwell_s = spare_dwell_to_run(situation, outputs["adjust"], outputs["margin"])
        else:
            level = self._pricing.level(situation, outputs["effort"])
            dwell_s = passengers_dwell_s(situation, outputs["margin"])
        return Proposal(level, dwell_s, hold_s, why)
