"""Undoes the rounding of a timetable in whole minutes, where the track shows it.

Rounding can give a long section one minute and a short one three. So stops' times move, within the
minute that each stands for and no further than they must, until every running time is plausible.
A trip's start stays.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from statistics import median

import numpy as np

from regulator.formats.gtfs.feed import Pair
from regulator.line.demand import TIMED_HEADWAY_S
from regulator.line.timetable import Timetable

_MINUTE_S = 60.0
# A section may be this many times as slow, against its physics, as the whole line is.
_MOST_SLOWER = 1.3
# Gradient descent, on the squares of implausible seconds and this share of the squares of moves.
_MOVE_WEIGHT = 0.01
_STEP, _STEPS = 0.4, 1000


def rounding_s(
    timetable: Timetable, published_s: Mapping[Pair, float], physical_s: Mapping[Pair, float]
) -> dict[Pair, float]:
    """How much longer than published each section is taken to be, to the second.

    `physical_s` is each one's time at a middle level.
    """
    # Where passengers come for a particular train, a planner rounds down so that none misses it.
    earliest_s = 0.0 if _usual_headway_s(timetable) > TIMED_HEADWAY_S else -_MINUTE_S / 2
    pace = median(published_s[pair] / time_s for pair, time_s in physical_s.items())
    found: dict[Pair, float] = {}
    for stop_ids, _ in Counter(trip.stop_ids for trip in timetable.trips.values()).most_common():
        for is_known, group in groupby(pairwise(stop_ids), found.__contains__):
            if not is_known:
                pairs = list(group)
                ranges_s = [
                    (min(pace, 1) * physical_s[pair], _MOST_SLOWER * pace * physical_s[pair])
                    for pair in pairs
                ]
                stated_s, ends_trip = [published_s[p] for p in pairs], pairs[-1][1] == stop_ids[-1]
                more_s = _additions_s(stated_s, ranges_s, earliest_s, ends_trip=ends_trip)
                found |= zip(pairs, more_s, strict=True)
    return found


def _additions_s(
    published_s: Sequence[float],
    ranges_s: Sequence[tuple[float, float]],
    earliest_s: float,
    *,
    ends_trip: bool,
) -> list[float]:
    """What to add to consecutive sections. Their last stop moves only if the trip ends there."""
    moves_s, (least_s, most_s) = np.zeros(len(published_s)), np.transpose(ranges_s)
    for _ in range(_STEPS):
        runs_s = published_s + np.diff(moves_s, prepend=0)
        excess_s = runs_s - runs_s.clip(least_s, most_s)
        moves_s += _STEP * (np.diff(excess_s, append=0) - _MOVE_WEIGHT * moves_s)
        moves_s = moves_s.clip(earliest_s, earliest_s + _MINUTE_S)
        moves_s[-1] *= ends_trip
    additions_s: list[float] = np.diff(moves_s.round(), prepend=0).tolist()
    return additions_s


def _usual_headway_s(timetable: Timetable) -> float:
    """The median gap between a usual day's trips, at the stop where most of them start."""
    trips = timetable.trips_on(timetable.usual_day())
    busiest = Counter(trip.stop_ids[0] for trip in trips).most_common(1)
    starts_s = sorted(t.departures_s[0] for t in trips if t.stop_ids[0] == busiest[0][0])
    return median([after_s - before_s for before_s, after_s in pairwise(starts_s)] or [0.0])
