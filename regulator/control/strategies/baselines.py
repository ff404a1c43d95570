"""The customary strategies, which the others are measured against."""

from regulator.control.command import Proposal
from regulator.control.situation import Situation
from regulator.control.strategies.dwell_split import (
    keep_plan,
    passengers_dwell_s,
    spare_dwell_to_run,
)
from regulator.control.strategies.pricing import Pricing
from regulator.control.strategies.reasons import why
from regulator.line.model import Line


class Fixed:
    """The stored table, as an ATO uses it when no command comes."""

    name = "fixed"

    def propose(self, situation: Situation) -> Proposal:
        level, dwell_s = situation.section.fixed_level, situation.stop.fixed_dwell_s
        return Proposal(level, dwell_s, why=why(situation, {}))


class TimetableFeedback:
    """Feedback on lateness: each train tries to be on time at its next stop."""

    name = "timetable"

    def __init__(self, gain: float = 1.0) -> None:
        self._gain = gain

    def propose(self, situation: Situation) -> Proposal:
        level, dwell_s = keep_plan(situation, -self._gain * situation.lateness_s)
        inputs = {"delay": round(situation.lateness_s, 1), "flow": round(situation.flow_percent, 1)}
        return Proposal(level, dwell_s, why=why(situation, inputs))


class TimetableSplit:
    """Feedback on lateness, with the dwell that passengers need and the rest given to the run."""

    name = "timetable-split"

    def propose(self, situation: Situation) -> Proposal:
        level, dwell_s = spare_dwell_to_run(situation, -situation.lateness_s)
        inputs = {"delay": round(situation.lateness_s, 1), "flow": round(situation.flow_percent, 1)}
        return Proposal(level, dwell_s, why=why(situation, inputs))


class Priced:
    """`fuzzy` with the plain sum of the costs in place of its rules, which shows what they add."""

    name = "priced"

    def __init__(self, line: Line) -> None:
        self._pricing = Pricing(line)

    def propose(self, situation: Situation) -> Proposal:
        costs = self._pricing.costs_percent(situation)
        level = self._pricing.level(situation, sum(costs.values()))
        return Proposal(level, passengers_dwell_s(situation), why=why(situation, costs))


class HeadwayFeedback:
    """Daganzo's forward headway law (2009): hold = slack + (α + β)(H − h).

    The slack is the plan's own. His β makes up for dwell that grows with the gap, which is already
    inside a commanded dwell here, so one gain remains.
    """

    name = "headway"

    def __init__(self, gain: float = 0.2) -> None:
        self._gain = gain

    def propose(self, situation: Situation) -> Proposal:
        adjust_s = -self._gain * situation.gap_ahead_s
        level, dwell_s = keep_plan(situation, adjust_s)
        inputs = {
            "gap_ahead_s": round(situation.gap_ahead_s, 1),
            "flow": round(situation.flow_percent, 1),
        }
        return Proposal(level, dwell_s, why=why(situation, inputs))
