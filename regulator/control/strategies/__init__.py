"""The strategies. Each is one small class: a situation in, a proposal out."""

import math
from collections.abc import Callable
from dataclasses import replace

from regulator.control.command import Proposal
from regulator.control.situation import Situation, Strategy
from regulator.control.strategies.baselines import (
    Fixed,
    HeadwayFeedback,
    Priced,
    TimetableFeedback,
    TimetableSplit,
)
from regulator.control.strategies.fuzzy import Fuzzy
from regulator.control.strategies.paper import Paper
from regulator.control.strategies.predictive import Predictive
from regulator.errors import InputError, suggest
from regulator.line.model import Line

STRATEGIES: dict[str, Callable[[Line], Strategy]] = {
    Fixed.name: lambda _: Fixed(),
    Paper.name: lambda _: Paper(),
    TimetableFeedback.name: lambda _: TimetableFeedback(),
    TimetableSplit.name: lambda _: TimetableSplit(),
    HeadwayFeedback.name: lambda _: HeadwayFeedback(),
    Priced.name: Priced,
    Fuzzy.name: Fuzzy,
    Predictive.name: Predictive,
}


def build_strategy(name: str, line: Line) -> Strategy:
    if name not in STRATEGIES:
        raise InputError(f"there is no strategy {name!r}; {suggest(name, STRATEGIES)}")
    return STRATEGIES[name](line)


class Strategies:
    """One line's strategies by name, each built when it is first needed."""

    def __init__(self, line: Line, usual: Strategy | str | None) -> None:
        """`usual` decides unless an order names another. It defaults to the line's own."""
        if usual is None or isinstance(usual, str):
            usual = build_strategy(usual or line.regulation.strategy, line)
        self.usual_name = usual.name
        self._line = line
        self._built = {usual.name: usual}

    def get(self, name: str) -> Strategy:
        """The named strategy. Raises InputError if it is unknown, or its extra is missing."""
        if name not in self._built:
            self._built[name] = build_strategy(name, self._line)
        return self._built[name]

    def propose(self, name: str, situation: Situation) -> tuple[str, Proposal]:
        """The strategy's name and proposal, or the fixed table's if the strategy fails."""
        fault = None
        try:
            proposal = self.get(name).propose(situation)
            if not math.isfinite(proposal.level + proposal.dwell_s + proposal.hold_s):
                fault = "gave a number that is not finite"
        except Exception as error:  # No fault in a strategy may cost a train its command.
            fault = f"raised {type(error).__name__}: {error}"[:200]
        if fault:
            proposal = replace(Fixed().propose(situation), is_fallback=True)
            proposal.why["fallback"] = f"the fixed table, because {name} {fault}"
            name = Fixed.name
        if not self._line.has_ato:
            # The driver closes the doors, so a longer dwell could only keep a ready train waiting.
            proposal = replace(proposal, dwell_s=situation.stop.dwell_min_s)
        return name, proposal
