"""Strategies side by side on the same seeds, with 95 % confidence intervals."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from statistics import fmean, stdev
from typing import NamedTuple

from regulator.indicators.measures import Measures
from simulators.compare.trial import Trial
from simulators.compare.workers import run_all


class Estimate(NamedTuple):
    mean: float
    margin: float | None  # half the interval's width; one seed gives none


@dataclass(frozen=True)
class Comparison:
    seeds: Sequence[int]
    days: Mapping[str, Sequence[Measures]]  # by strategy, in the order of the seeds

    def estimate(self, strategy: str, measure: str) -> Estimate:
        values = self._values(strategy, measure)
        return Estimate(fmean(values), _margin(values))

    def difference(self, strategy: str, baseline: str, measure: str) -> Estimate:
        """The strategy's mean less the baseline's, paired by seed so that a day's luck cancels."""
        ours, theirs = self._values(strategy, measure), self._values(baseline, measure)
        differences = [one - other for one, other in zip(ours, theirs, strict=True)]
        return Estimate(fmean(differences), _margin(differences))

    def ratio(self, strategy: str, baseline: str, measure: str) -> Estimate | None:
        """The ratio of the means, paired by seed so that a day's luck cancels (delta method)."""
        ours, theirs = self._values(strategy, measure), self._values(baseline, measure)
        if (base := fmean(theirs)) <= 0:
            return None
        ratio = fmean(ours) / base
        residuals = [(one - ratio * other) / base for one, other in zip(ours, theirs, strict=True)]
        return Estimate(ratio, _margin(residuals))

    def _values(self, strategy: str, measure: str) -> list[float]:
        return [getattr(day, measure) for day in self.days[strategy]]


def compare(
    trial: Trial,
    strategies: Sequence[str],
    seeds: Sequence[int],
    executor: Executor,
    progress: Callable[[float], None],
) -> Comparison:
    """Repeat `trial` for each strategy and seed."""
    trials = [replace(trial, strategy=name, seed=seed) for name in strategies for seed in seeds]
    results = iter(run_all(executor, Trial.measures, trials, progress))
    return Comparison(seeds, {name: [next(results) for _ in seeds] for name in strategies})


def without_and_with_dispatch(
    trial: Trial, dispatched: Comparison, executor: Executor, progress: Callable[[float], None]
) -> Comparison:
    """The trial's strategy on the same days with dispatch off, beside its days in `dispatched`."""
    name, seeds = trial.strategy, dispatched.seeds
    plain = replace(trial, line=replace(trial.line, dispatch=None))
    days = {
        f"{name} without dispatch": compare(plain, [name], seeds, executor, progress).days[name],
        f"{name} with dispatch": dispatched.days[name],
    }
    return Comparison(seeds, days)


def _margin(values: Sequence[float]) -> float | None:
    if len(values) < 2:
        return None
    from scipy.special import stdtrit  # slow to import, and the workers never need it

    return float(stdtrit(len(values) - 1, 0.975)) * stdev(values) / math.sqrt(len(values))
