"""Running sums over a set of calls, and the figures that follow from them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

_BUNCHED_SHARE = 0.5  # of the planned headway
# With fewer, one train more or less changes a mean wait by over a fifth.
FEWEST_HEADWAYS = 5


@dataclass(slots=True)
class Mean:
    count: int = 0
    total: float = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        self.total += value

    @property
    def value(self) -> float | None:
        return self.total / self.count if self.count else None


@dataclass(slots=True)
class Headways:
    """Running sums of the intervals between trains, which give the wait and regularity."""

    count: int = 0
    sum_s: float = 0.0
    sum_of_squares_s2: float = 0.0

    def add(self, headway_s: float) -> None:
        self.count += 1
        self.sum_s += headway_s
        self.sum_of_squares_s2 += headway_s * headway_s

    def add_times(self, times_s: Iterable[float]) -> None:
        for earlier_s, later_s in pairwise(sorted(times_s)):
            self.add(later_s - earlier_s)

    @property
    def mean_s(self) -> float | None:
        return self.sum_s / self.count if self.count else None

    @property
    def mean_wait_s(self) -> float | None:
        """Σh² / 2Σh: the wait of passengers who come at random, and so more often in long gaps."""
        return self.sum_of_squares_s2 / (2 * self.sum_s) if self.sum_s else None

    @property
    def variation(self) -> float | None:
        """The standard deviation over the mean; 0 is perfectly regular."""
        if not self.sum_s:
            return None
        return math.sqrt(max(self.count * self.sum_of_squares_s2 / self.sum_s**2 - 1, 0.0))


def is_punctual(delay_s: float, punctual_s: float) -> bool:
    return abs(delay_s) <= punctual_s


class Figures(NamedTuple):
    """The figures of a set of calls. Each is None where the calls do not show it."""

    calls: int
    headway_mean_s: float | None
    headway_variation: float | None
    mean_wait_s: float | None
    excess_wait_s: float | None  # the mean wait less the plan's over the same hours
    bunched_percent: float | None  # of headways
    punctual_percent: float | None  # of calls with a planned time, judged on departure if known
    delay_mean_s: float | None  # an early call counts as negative
    dwell_mean_s: float | None  # without first and last stops, where trains lay over

    def rounded(self) -> "Figures":
        digits = {"headway_variation": 2}
        return Figures._make(
            None if value is None else round(value, digits.get(name, 1)) + 0  # never -0.0
            for name, value in self._asdict().items()
        )


@dataclass(slots=True)
class Tally:
    calls: int = 0
    headways: Headways = field(default_factory=Headways)
    planned: Headways = field(default_factory=Headways)
    # Set against `planned` in place of `headways`, by a stop that may share its trains with others.
    pooled: Headways = field(default_factory=Headways)
    bunched_percent: Mean = field(default_factory=Mean)
    punctual_percent: Mean = field(default_factory=Mean)
    delay_s: Mean = field(default_factory=Mean)
    dwell_s: Mean = field(default_factory=Mean)

    def add_call(self, delay_s: float | None, dwell_s: float | None, punctual_s: float) -> None:
        self.calls += 1
        if delay_s is not None:
            self.delay_s.add(delay_s)
            self.punctual_percent.add(100 * is_punctual(delay_s, punctual_s))
        if dwell_s is not None:
            self.dwell_s.add(dwell_s)

    def add_headway(self, headway_s: float, planned_s: float | None) -> None:
        self.headways.add(headway_s)
        self.add_pooled_headway(headway_s, planned_s)

    def add_pooled_headway(self, headway_s: float, planned_s: float | None) -> None:
        self.pooled.add(headway_s)
        if planned_s is not None:
            self.bunched_percent.add(100 * (headway_s < _BUNCHED_SHARE * planned_s))

    @property
    def has_few_calls(self) -> bool:
        return self.headways.count < FEWEST_HEADWAYS

    @property
    def excess_wait_s(self) -> float | None:
        """The mean wait, less the one that the planned headways would give."""
        wait_s, planned_s = self.headways.mean_wait_s, self.planned.mean_wait_s
        if wait_s is None or planned_s is None:
            return None
        return (self.pooled.mean_wait_s or wait_s) - planned_s

    def figures(self) -> Figures:
        return Figures(
            self.calls,
            self.headways.mean_s,
            self.headways.variation,
            self.headways.mean_wait_s,
            self.excess_wait_s,
            self.bunched_percent.value,
            self.punctual_percent.value,
            self.delay_s.value,
            self.dwell_s.value,
        )
