"""The default strategy: fuzzy rules on lateness and both gaps adjust the planned times."""

from regulator.control.command import Proposal
from regulator.control.situation import Situation
from regulator.control.strategies.dwell_split import DwellSplit
from regulator.control.strategies.reasons import why_rules
from regulator.control.strategies.rule_inputs import check_as_strategy, rule_inputs
from regulator.control.strategies.target_times import TargetTimes
from regulator.fuzzy import load
from regulator.line.model import Line

DEFAULT_RULES = load("default")


class Fuzzy:
    name = "fuzzy"

    def __init__(self, line: Line) -> None:
        self.rules = line.regulation.rules or DEFAULT_RULES
        self._targets = TargetTimes(line)
        self._split = DwellSplit(line)
        check_as_strategy(self.rules)

    def propose(self, situation: Situation) -> Proposal:
        if situation.has_expresses and situation.delay_s is not None:
            # The next train may not go where this one does, and overtaking depends on the times.
            situation = situation._replace(ahead=None, behind=None)
        inputs = rule_inputs(situation, self._targets)
        decision = self.rules.decide(inputs)
        outputs, why = decision.outputs, why_rules(situation, inputs, self.rules, decision)
        if "level" in outputs:
            dwell_s = max(outputs["dwell"], situation.needed_dwell_s)
            return Proposal(outputs["level"], dwell_s, why=why)
        adjust_s = outputs["adjust"] + self._targets.step_s(
            situation.runner, situation.runner.reached, situation.drift
        )
        if situation.is_first_stop:
            level, dwell_s, hold_s = self._split.start(situation, adjust_s, outputs["hold"])
            return Proposal(level, dwell_s, hold_s, why)
        level, dwell_s = self._split.share(situation, adjust_s, outputs["margin"])
        return Proposal(level, dwell_s, why=why)
