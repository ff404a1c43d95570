"""When passengers come to a platform: at random, or where trains are far apart, for a train."""

from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise

import numpy as np

from regulator.line.demand import TIMED_HEADWAY_S
from regulator.line.network import LONGEST_HEADWAY_S, Platform
from regulator.line.timetable import DAY_S
from simulators.scenario.day import Day, platforms_of

# Assumed: the share who come for a particular train rises with the gap before it, between these.
_GAPS_S, _SHARES = (TIMED_HEADWAY_S, 900.0), (0.0, 0.6)
# They come evenly over this long before its time, so a train 18 s early misses a tenth of them.
_AHEAD_S = 180.0


class Arrivals:
    """Maps each time at a platform to the time by which as many would have come at random."""

    def __init__(self, day: Day) -> None:
        departures_s = defaultdict(list)
        for trip in day.line.timetable.trips_on(day.date):
            for platform, time_s in zip(
                platforms_of(day.line, trip)[:-1], trip.departures_s, strict=False
            ):
                departures_s[platform].append(day.origin_s + time_s)
        self._knots = {
            platform: knots for platform, each in departures_s.items() if (knots := _knots(each))
        }

    def pieces(self, platform: Platform, from_s: float, to_s: float) -> list[tuple[float, float]]:
        """The spans in which people come at one rate: how long each is, and would be at random."""
        if platform not in self._knots:
            return [(to_s - from_s, to_s - from_s)]
        times_s, random_s = self._knots[platform]
        ends_s = [
            from_s,
            *times_s[bisect_right(times_s, from_s) : bisect_right(times_s, to_s)],
            to_s,
        ]
        worths_s = np.diff(np.interp(ends_s, times_s, random_s))
        return list(zip(np.diff(ends_s).tolist(), worths_s.tolist(), strict=True))

    def time_s(self, platform: Platform, random_s: float) -> float:
        """When someone comes who, if all came at random, would come then."""
        if platform not in self._knots:
            return random_s
        times_s, at_random_s = self._knots[platform]
        return float(np.interp(random_s, at_random_s, times_s))


def _knots(departures_s: list[float]) -> tuple[list[float], list[float]] | None:
    """Times, and what each is at random. None if nobody comes for a particular train."""
    knots = {}
    for before_s, time_s in pairwise(sorted(departures_s)):
        gap_s = time_s - before_s
        if TIMED_HEADWAY_S < gap_s <= LONGEST_HEADWAY_S:
            at_random = 1 - float(np.interp(gap_s, _GAPS_S, _SHARES))
            knots[before_s] = before_s
            knots[time_s - _AHEAD_S] = before_s + at_random * (gap_s - _AHEAD_S)
            knots[time_s] = time_s
    if not knots:
        return None
    first_s, last_s = min(knots) - 2 * DAY_S, max(knots) + 2 * DAY_S
    return [first_s, *knots, last_s], [first_s, *knots.values(), last_s]
