"""Chains a day's trips into trains' days: which trip each train runs next."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from functools import cache
from itertools import pairwise
from statistics import median

import numpy as np
from numpy.typing import NDArray

from regulator.line.network import LONGEST_HEADWAY_S, Network, Platform
from regulator.line.timetable import DAY_S, Timetable, Trip

_Floats = NDArray[np.float64]

# Where the timetable has no blocks, planners are assumed to leave this much over the turn-back.
_RECOVERY_MARGIN_S = 60.0
# A train that would wait longer goes to the depot, and another comes out.
LONGEST_LAYOVER_S = 1800.0
# Duties are worked out for this long at a time, with as long again on each side. That is under a
# day in all, so no trip is in them twice.
DUTIES_STEP_S = 6 * 3600
# Where this share of the trips under way are expresses, trains must keep their order by the clock.
_EXPRESS_SHARE = 0.1
_EXPRESS_STEP_S = 900
# Averages a gap with two on each side, and gives alternate long and short gaps equal weight.
_SMOOTHING = np.array([1, 2, 2, 2, 1]) / 8
# Sets the platforms' days end to end on one axis, so that one interpolation serves them all.
_PLATFORM_SPACING_S = 1e6


def chain_trips(
    network: Network,
    turn_back_s: float,
    trips: Sequence[Trip],
    origins_s: Mapping[str, float] | None = None,
) -> list[int | None]:
    """For each trip, the index of its train's previous trip, or None if it comes from the depot.

    `trips` are in order of departure. The timetable's blocks are followed. Without them, a trip
    takes the train that arrived last among those that have had time to turn. `origins_s` gives
    the start of each trip's service day, where they are not all of one.
    """
    starts_s = [(origins_s or {}).get(trip.id, 0.0) + trip.departures_s[0] for trip in trips]
    ends_s = [(origins_s or {}).get(trip.id, 0.0) + trip.arrivals_s[-1] for trip in trips]
    ended: dict[str, list[int]] = defaultdict(list)  # by station
    previous = []
    for index, trip in enumerate(trips):
        waiting = ended[network.station_of[trip.stop_ids[0]]]
        layovers_s = {each: starts_s[index] - ends_s[each] for each in waiting}
        waiting[:] = [each for each in waiting if layovers_s[each] < LONGEST_LAYOVER_S]
        least_s = 0.0 if trip.block_id else turn_back_s + _RECOVERY_MARGIN_S
        able = [
            each
            for each in waiting
            if trips[each].block_id == trip.block_id and layovers_s[each] >= least_s
        ]
        previous.append(min(able, key=layovers_s.__getitem__, default=None))
        if previous[-1] is not None:
            waiting.remove(previous[-1])
        ended[network.station_of[trip.stop_ids[-1]]].append(index)
    return previous


class Duties:
    """The trips planned for some hours, which train runs which, and how often they should come.

    They are from whichever service days overlap those hours. Times given are epoch times.
    """

    def __init__(
        self,
        network: Network,
        timetable: Timetable,
        turn_back_s: float,
        from_s: float,
        run_as: Iterable[tuple[date, date]],
    ) -> None:
        self._network = network
        self._turn_back_s = turn_back_s
        self._zero_s = from_s - DUTIES_STEP_S
        self.origins_s = _origins_s(network, timetable, self._zero_s, dict(run_as))  # by trip id
        self._trips = trips = sorted(
            map(timetable.trips.__getitem__, self.origins_s), key=self.start_s
        )
        self._starts_s = list(map(self.start_s, trips))
        self.longest_trip_s = max(
            (t.arrivals_s[-1] - t.departures_s[0] for t in trips), default=0.0
        )
        self.previous_trip: dict[str, Trip | None] = {}
        self.next_trip: dict[str, Trip | None] = dict.fromkeys(self.origins_s)
        layovers_s = defaultdict(list)
        chain = chain_trips(network, turn_back_s, trips, self.origins_s)
        for trip, index in zip(trips, chain, strict=True):
            self.previous_trip[trip.id] = before = None if index is None else trips[index]
            if before is not None:
                self.next_trip[before.id] = trip
                ended_s = self.origins_s[before.id] + before.arrivals_s[-1]
                layovers_s[network.station_of[trip.stop_ids[0]]].append(
                    self.start_s(trip) - ended_s
                )
        self._layovers_s = {station_id: median(each) for station_id, each in layovers_s.items()}
        calls = defaultdict(list)
        for number, trip in enumerate(trips):
            for index, platform in enumerate(network.pattern_of[trip.id].platforms):
                calls[platform].append(
                    (self.origins_s[trip.id] + trip.departures_s[index], number, index)
                )
        self._calls = {platform: sorted(each) for platform, each in calls.items()}
        self._times_at_s = {at: [call[0] for call in each] for at, each in self._calls.items()}
        self._has_expresses = cache(self._has_expresses_in)
        curves = {
            number: _smoothed_headways_s(
                [
                    time_s - self._zero_s
                    for time_s, trip, index in calls.get(platform, ())
                    if index < len(trips[trip].stop_ids) - 1
                ]
            )
            for platform, number in network.platform_numbers.items()
        }
        self._times_s = np.concatenate([n * _PLATFORM_SPACING_S + c[0] for n, c in curves.items()])
        self._headways_s = np.concatenate([curve[1] for curve in curves.values()])
        self._busiest = max(curves.values(), key=lambda curve: len(curve[0]))

    def start_s(self, trip: Trip) -> float:
        return self.origins_s[trip.id] + trip.departures_s[0]

    def comes_from_depot(self, trip_id: str) -> bool:
        return trip_id in self.previous_trip and self.previous_trip[trip_id] is None

    def starting_between(self, first_s: float, last_s: float) -> Sequence[Trip]:
        starts_s = self._starts_s
        return self._trips[bisect_left(starts_s, first_s) : bisect_left(starts_s, last_s)]

    def calling(self, platform: Platform, from_s: float, span_s: float) -> list[tuple[Trip, int]]:
        """The trips that leave the platform in that span, in order, each with its stop's index."""
        times_s = self._times_at_s.get(platform, [])
        first, last = bisect_left(times_s, from_s), bisect_left(times_s, from_s + span_s)
        return [
            (self._trips[n], index) for _, n, index in self._calls.get(platform, [])[first:last]
        ]

    def headway_s(self, platform: Platform, time_s: float) -> float:
        """The interval between the trips that call there then, or the nearest outside service."""
        return self._network.interval_s(self._times_at_s.get(platform, []), time_s)

    def has_expresses(self, time_s: float) -> bool:
        """Whether a good share of the trips then under way pass stations at which others call."""
        return self._has_expresses(time_s // _EXPRESS_STEP_S * _EXPRESS_STEP_S)

    def layover_s(self, station_id: str) -> float:
        """The median timetabled layover there."""
        return self._layovers_s.get(station_id, self._turn_back_s + _RECOVERY_MARGIN_S)

    def line_headway_s(self, time_s: float) -> float:
        """The smoothed headway at the platform with the most trains."""
        return float(np.interp(time_s - self._zero_s, *self._busiest))

    def headways_s(self, platform_numbers: _Floats, times_s: _Floats) -> _Floats:
        """The smoothed headway at each of those platforms and times."""
        places_s = platform_numbers * _PLATFORM_SPACING_S + (times_s - self._zero_s)
        headways_s: _Floats = np.interp(places_s, self._times_s, self._headways_s)
        return headways_s

    def smoothed_headway_s(self, platform: Platform, time_s: float) -> float:
        place_s = self._network.platform_numbers[platform] * _PLATFORM_SPACING_S + time_s
        return float(np.interp(place_s - self._zero_s, self._times_s, self._headways_s))

    def _has_expresses_in(self, from_s: float) -> bool:
        trips = self.starting_between(from_s - self.longest_trip_s, from_s + 2 * _EXPRESS_STEP_S)
        counts = Counter(self._network.pattern_of[trip.id] for trip in trips)
        least = max(_EXPRESS_SHARE * len(trips), 1)
        # For each pair of platforms, the trips that call somewhere else between them.
        stopping: Counter[tuple[Platform, Platform]] = Counter()
        for pattern, count in counts.items():
            for index, (first, second) in enumerate(pairwise(pattern.platforms)):
                for later in set(pattern.platforms[index + 2 :]) - {second}:
                    stopping[first, later] += count
        return least <= sum(
            count
            for pattern, count in counts.items()
            if any(stopping[pair] >= least for pair in pairwise(pattern.platforms))
        )


def _origins_s(
    network: Network, timetable: Timetable, from_s: float, run_as: Mapping[date, date]
) -> dict[str, float]:
    """For each trip that starts within three steps of `from_s`, the start of its service day."""
    origins_s, first_day = {}, network.service_day(from_s) - timedelta(1)
    for day in (first_day + timedelta(days) for days in range(4)):
        origin_s, trips = timetable.day_start_s(day), timetable.trips_on(run_as.get(day, day))
        # A lapsed calendar is common, and its usual day is still the best guess.
        for trip in trips or timetable.trips_on(timetable.usual_day()):
            if 0 <= origin_s + trip.departures_s[0] - from_s < 3 * DUTIES_STEP_S:
                origins_s[trip.id] = origin_s
    return origins_s


def _smoothed_headways_s(departures_s: Sequence[float]) -> tuple[_Floats, _Floats]:
    """Times of day, and the headway at each. The first and last hold for the rest of the day."""
    times_s = np.sort(departures_s)
    gaps_s, middles_s = np.diff(times_s), (times_s[1:] + times_s[:-1]) / 2
    in_service = gaps_s < LONGEST_HEADWAY_S
    if not in_service.any():
        return np.array([-DAY_S, 3.0 * DAY_S]), np.full(2, LONGEST_HEADWAY_S)
    gaps_s = np.convolve(np.pad(gaps_s[in_service], 2, "reflect"), _SMOOTHING, "valid")
    ends_s = [[-DAY_S], middles_s[in_service], [3 * DAY_S]]
    return np.concatenate(ends_s), np.maximum(np.pad(gaps_s, 1, "edge"), 1.0)
