"""The next few stops of the nearby trains, as a quadratic programme.

The unknowns x are each train's deviations from its plan at the stops ahead:

    minimise    Σ (gap error)² + lateness · Σ x² + effort · Σ step²
    such that   each step from one stop's x to the next is within reach of dwell and level,
                trains keep the least headway, and none runs too early.

Squared gap errors are what passengers wait for, and energy is convex in the time taken.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from regulator.control.situation import Situation, TrainOnPlan
from regulator.line.model import Line

# Delays known in advance, by trip id and stop index. A controller on a real line has none.
Foresight = Mapping[tuple[str, int], float]
# A linear form: each unknown's index, and its coefficient.
Row = dict[int, float]

_STOPS_AHEAD = 8  # further stops hardly change this call's answer
# Each weight is against 1 for a gap's error, since gaps are what passengers wait for.
_LATENESS_WEIGHT = 0.1
_EFFORT_WEIGHT = 0.3


@dataclass
class Programme:
    """Minimise Σ weight · (row·x − aim)², keeping each row·x between its low and its high."""

    unknowns: int = 0
    squares: list[tuple[Row, float, float]] = field(default_factory=list)  # row, aim, weight
    bounds: list[tuple[Row, float, float]] = field(default_factory=list)  # row, low, high
    own: int = 0  # the deciding train's x at this stop; the one after is at its next
    own_known_delay_s: float = 0.0


class _Point(NamedTuple):
    """A train at a stop."""

    unknown: int
    planned_s: float
    earliest_s: float  # its least deviation, if it and those ahead ran as fast as they could


class Horizon:
    def __init__(self, line: Line, foresight: Foresight) -> None:
        self._line = line
        self._foresight = foresight

    def programme(self, situation: Situation) -> Programme:
        runners, own_place = situation.traffic()
        if situation.keeps_own_time:
            runners, own_place = [situation.runner], 0  # overtaking depends on keeping the times
        programme = Programme()
        paths: list[dict[str, _Point]] = []
        for place, runner in enumerate(runners):
            ahead = paths[-1] if paths else {}
            paths.append(self._add_train(programme, situation, runner, place == own_place, ahead))
        _add_gaps(programme, self._line.regulation.gap_smoothing_s, runners, paths)
        return programme

    def _add_train(
        self,
        programme: Programme,
        situation: Situation,
        runner: TrainOnPlan,
        is_own: bool,
        ahead: Mapping[str, _Point],
    ) -> dict[str, _Point]:
        plan, regulation = runner.plan, self._line.regulation
        # Another train has had its command, so nothing can change when it reaches its next stop.
        first = min(runner.reached + (not is_own), len(plan.stop_ids) - 1)
        earliest_s = runner.slip_s
        if is_own:
            programme.own = programme.unknowns
            programme.own_known_delay_s = self._known_delay_s(runner, first)
        elif known_s := self._known_delay_s(runner, runner.reached):
            earliest_s = max(earliest_s, known_s)
        on_time_s = 0.0 if runner.matched else runner.slip_s
        floor_s = min(on_time_s - situation.early_s, earliest_s)
        points: dict[str, _Point] = {}
        for index in range(first, min(first + _STOPS_AHEAD + 1, len(plan.stop_ids))):
            unknown, planned_s = programme.unknowns, runner.origin_s + plan.arrivals_s[index]
            programme.unknowns += 1
            station_id = self._line.stops[plan.stop_ids[index]].station_id
            if index == first:
                programme.bounds.append(({unknown: 1}, earliest_s, earliest_s))
            else:
                is_deciding = is_own and index == first + 1
                low_s, high_s = self._reach_s(situation, runner, index - 1, is_deciding)
                known_s = self._known_delay_s(runner, index - 1)
                before_s, earliest_s = earliest_s, max(earliest_s + low_s + known_s, floor_s)
                if leader := ahead.get(station_id):
                    closest_s = regulation.min_headway_s - (planned_s - leader.planned_s)
                    programme.bounds.append(({unknown: 1, leader.unknown: -1}, closest_s, math.inf))
                    earliest_s = max(earliest_s, leader.earliest_s + closest_s)
                # Signals can hold a train longer than we can, which keeps the programme feasible.
                high_s = max(high_s + known_s, earliest_s - before_s)
                step = {unknown: 1.0, unknown - 1: -1.0}
                programme.bounds += [
                    (step, low_s + known_s, high_s),
                    ({unknown: 1}, floor_s, math.inf),
                ]
                programme.squares += [
                    (step, known_s, _EFFORT_WEIGHT),
                    ({unknown: 1}, on_time_s, _LATENESS_WEIGHT),
                ]
            points[station_id] = _Point(unknown, planned_s, earliest_s)
        return points

    def _known_delay_s(self, runner: TrainOnPlan, index: int) -> float:
        return self._foresight.get((runner.plan.id, index), 0.0) if runner.matched else 0.0

    def _reach_s(
        self, situation: Situation, runner: TrainOnPlan, index: int, is_deciding: bool
    ) -> tuple[float, float]:
        """The most that the call at `index` and the run after it can gain and lose on the plan."""
        plan = runner.plan
        stop = self._line.stops[plan.stop_ids[index]]
        profiles = self._line.sections[stop.id, plan.stop_ids[index + 1]].profiles
        planned_s = plan.arrivals_s[index + 1] - plan.arrivals_s[index]
        need_s, most_s = situation.needed_dwell_s, stop.dwell_max_s
        if not is_deciding:
            when = (situation.hour, situation.headway_s)
            _, direction_id = self._line.network.pattern_of[plan.id].platforms[index]
            need_s = self._line.platform_demand.usual_need_s(stop, direction_id, *when)
        elif situation.is_first_stop:
            planned_s = situation.planned_dwell_s + situation.planned_run_s
            most_s += self._line.regulation.terminal_hold_s
        return need_s + profiles[0].run_s - planned_s, most_s + profiles[-1].run_s - planned_s


def _add_gaps(
    programme: Programme,
    smoothing_s: float,
    runners: Sequence[TrainOnPlan],
    paths: Sequence[Mapping[str, _Point]],
) -> None:
    """Add a term for each gap. It aims near the planned one, or else at the mean of the gaps."""
    shared = [
        [(point, ahead[station]) for station, point in path.items() if station in ahead]
        for ahead, path in pairwise(paths)
    ]
    nearest = [pairs[0] for pairs in shared if pairs]
    if not nearest:
        return
    mean_planned_s = fmean(point.planned_s - leader.planned_s for point, leader in nearest)
    mean_error_s = fmean(point.earliest_s - leader.earliest_s for point, leader in nearest)
    for (front, back), pairs in zip(pairwise(runners), shared, strict=True):
        for point, leader in pairs:
            to_even_s = mean_planned_s - (point.planned_s - leader.planned_s)
            aim_s = to_even_s + mean_error_s
            if front.matched and back.matched:
                aim_s = min(max(to_even_s, -smoothing_s), smoothing_s)
            programme.squares.append(({point.unknown: 1, leader.unknown: -1}, aim_s, 1.0))
