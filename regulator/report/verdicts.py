"""Judges each strategy's differences from a baseline as better, worse or unclear, in words."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from regulator.charts.page import KeyFigure
from regulator.files.table_data import Table

# Where there is no interval to judge by. One day's small changes do not repeat on the next.
LEAST_UNTESTED_PERCENT = 1

_MEANINGS = {
    "fixed": "no regulation",
    "paper": "the published fuzzy controller",
    "timetable": "each train chases its own time",
    "timetable-split": "as “timetable”, with spare dwell given to the run",
    "headway": "trains are held to even the gaps",
    "priced": "the plain sum of the costs that the fuzzy rules weigh",
    "fuzzy": "the line's fuzzy rules",
    "predictive": "plans ahead by optimisation",
    "yardstick": "told of delays in advance, so no real line can run it",
}


@dataclass(frozen=True)
class Measure:
    name: str
    unit: str  # of a change; "%" is of the baseline's value
    decimals: int = 1
    more_is_better: bool = False


JOURNEY = Measure("journey time", "s")
MEAN_WAIT = Measure("mean wait", "s")
EXCESS_WAIT = Measure("excess wait", "s", decimals=2)
LATENESS = Measure("lateness", "s")
EARLINESS = Measure("earliness", "s")
PUNCTUALITY = Measure("punctuality", "points", more_is_better=True)
LEFT_BEHIND = Measure("passengers left behind", "people", decimals=0)
ENERGY = Measure("traction energy", "%")
NET_ENERGY = Measure("net energy", "%")

_KEY_MEASURES = (JOURNEY, ENERGY, NET_ENERGY, LATENESS, EARLINESS)
# How a sentence gives the two that lead it: when lower, when higher, and when neither is clear.
_LEADING = {
    JOURNEY: (
        "makes the mean journey {} shorter",
        "makes the mean journey {} longer",
        "makes no clear difference to the mean journey ({})",
    ),
    ENERGY: (
        "uses {} less traction energy",
        "uses {} more traction energy",
        "uses about the same traction energy ({})",
    ),
}


class Verdict(StrEnum):
    BETTER = "better"
    WORSE = "worse"
    SAME = "no clear difference"


@dataclass(frozen=True)
class Change:
    measure: Measure
    base: float  # the baseline's value
    difference: float  # the strategy's, less that
    margin: float | None = None  # half the width of the difference's 95 % interval

    @property
    def verdict(self) -> Verdict:
        least = abs(self.base) * LEAST_UNTESTED_PERCENT / 100
        doubt = least if self.margin is None else self.margin
        # As rounded, so that a reader who checks "0.5 ± 0.5" comes to the same verdict.
        if abs(self.shown(self.difference)) <= abs(self.shown(doubt)):
            return Verdict.SAME
        is_better = (self.difference > 0) == self.measure.more_is_better
        return Verdict.BETTER if is_better else Verdict.WORSE

    def shown(self, value: float) -> float:
        """A difference or a margin, rounded and in the measure's unit."""
        if self.measure.unit == "%":
            value = 100 * value / self.base if self.base else 0.0
        return round(value, self.measure.decimals) + 0.0

    @property
    def signed(self) -> str:
        """With no unit or margin, such as "+2.4"."""
        return f"{self.shown(self.difference):+,.{self.measure.decimals}f}"

    @property
    def size(self) -> str:
        """Such as "2.4 ± 0.3 s". It has a sign only if no verdict will say which way it goes."""
        number = self.signed if self.verdict is Verdict.SAME else self.signed[1:]
        margin = f" ± {self.shown(self.margin):,.{self.measure.decimals}f}" if self.margin else ""
        return f"{number}{margin} {self.measure.unit}"


@dataclass(frozen=True)
class Verdicts:
    """All of its figures are simulated."""

    baseline: str
    changes: Mapping[str, Sequence[Change]]  # by strategy, each with the same measures

    def change(self, strategy: str, measure: Measure) -> Change | None:
        return next((each for each in self.changes[strategy] if each.measure == measure), None)

    def in_brief(self, strategy: str) -> str:
        """What it does to journey time and energy."""
        clauses = [
            wordings[list(Verdict).index(change.verdict)].format(change.size)
            for measure, wordings in _LEADING.items()
            if (change := self.change(strategy, measure))
        ]
        return f"Against {self.baseline}, “{strategy}” {' and '.join(clauses)}."

    def in_words(self, strategy: str) -> str:
        """As `in_brief`, and then every other measure that clearly changed."""
        text = self.in_brief(strategy)
        others = [each for each in self.changes[strategy] if each.measure not in _LEADING]
        for verdict in (Verdict.BETTER, Verdict.WORSE):
            if names := [each.measure.name for each in others if each.verdict is verdict]:
                text += f" It is {verdict} on {_listed(names)}."
        return text

    def key_figures(self, strategy: str) -> Iterator[KeyFigure]:
        for measure in _KEY_MEASURES:
            if change := self.change(strategy, measure):
                note = change.verdict.capitalize()
                if measure.unit == "s":
                    note += f", from {change.base:,.1f} s"
                tone = "" if change.verdict is Verdict.SAME else change.verdict.value
                value = f"{change.signed} {measure.unit}".replace("-", "\N{MINUS SIGN}")
                yield KeyFigure(measure.name.capitalize(), value, note, tone)

    def scorecard(self) -> Table:
        def cell(change: Change) -> str:
            is_clear = change.verdict is not Verdict.SAME
            return f"{change.signed} {change.verdict}" if is_clear else f"({change.signed})"

        measures = [change.measure for change in next(iter(self.changes.values()))]
        return Table(
            f"Simulated change from {self.baseline}; in brackets if it is not clear",
            ("Strategy", *(f"{each.name.capitalize()}, {each.unit}" for each in measures)),
            [(name, *map(cell, changes)) for name, changes in self.changes.items()],
        )


def glossary(strategies: Iterable[str], *, has_dispatch: bool = False) -> str:
    """What the strategies and the leading measures are."""
    meanings = _MEANINGS | ({"fixed": "dispatch alone"} if has_dispatch else {})
    named = [f"“{name}” ({meanings[name]})" if name in meanings else name for name in strategies]
    return (
        f"Simulated here: {_listed(named)}. Journey time is the mean passenger's wait plus ride. "
        "Net energy is traction energy less what braking gives back. Energies come from a model, "
        "so their changes are more to be trusted than their totals."
    )


def _listed(items: Sequence[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last
