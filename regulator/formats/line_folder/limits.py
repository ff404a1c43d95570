"""The least headway and turn that a timetable shows to be possible, and the trips under them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from regulator.line.model import Regulation
from regulator.line.timetable import Timetable, Trip

# Assumed: no signalling lets a train stop and leave sooner after the last, and no train unloads,
# loads and reverses faster.
LEAST_HEADWAY_S = 60.0
LEAST_TURN_S = 30.0
# Impossible times that are as common as this are the feed's way of writing, and not slips.
_HABIT_SHARE = 0.05


class Gap(NamedTuple):
    """The time from one trip to the next."""

    time_s: float
    trip_id: str
    next_trip_id: str
    least_s: float  # that is physically possible


def min_headway_s(timetable: Timetable) -> float:
    return _limit_s(list(headways(timetable)), Regulation.min_headway_s)


def turn_back_s(timetable: Timetable) -> float:
    return _limit_s(list(turns(timetable)), Regulation.turn_back_s)


def _limit_s(gaps: Sequence[Gap], usual_s: float) -> float:
    """The usual limit, lowered to the timetable's shortest gap that a train could keep."""
    impossible = [gap.least_s for gap in gaps if gap.time_s < gap.least_s]
    is_habit = len(impossible) > max(1, _HABIT_SHARE * len(gaps))
    possible_s = (gap.time_s for gap in gaps if gap.time_s >= gap.least_s)
    return min([usual_s, *possible_s, *(impossible if is_habit else ())])


def headways(timetable: Timetable) -> Iterator[Gap]:
    """For each two trips that leave a stop in turn in one direction, the closest that they come."""
    closest_s: dict[tuple[str, str], float] = {}
    for trips in _days(timetable):
        departures = defaultdict(list)
        for trip in trips:
            for stop_id, time_s in zip(trip.stop_ids[:-1], trip.departures_s, strict=False):
                departures[stop_id, trip.direction_id].append((time_s, trip.id))
        for at_stop in departures.values():
            for (before_s, first_id), (after_s, next_id) in pairwise(sorted(at_stop)):
                pair, gap_s = (first_id, next_id), after_s - before_s
                closest_s[pair] = min(gap_s, closest_s.get(pair, gap_s))
    return (Gap(gap_s, *pair, LEAST_HEADWAY_S) for pair, gap_s in closest_s.items())


def turns(timetable: Timetable) -> Iterator[Gap]:
    """Between the trips of each block. A train that runs on, as round a circle, needs no time."""
    gaps = {}
    for trips in _days(timetable):
        in_blocks = (trip for trip in trips if trip.block_id)
        for trip, following in pairwise(sorted(in_blocks, key=_block_order)):
            turn_s = following.departures_s[0] - trip.arrivals_s[-1]
            if trip.block_id == following.block_id and turn_s >= 0:
                least_s = LEAST_TURN_S if trip.direction_id != following.direction_id else 0
                gaps[trip.id, following.id] = Gap(turn_s, trip.id, following.id, least_s)
    return iter(gaps.values())


def _block_order(trip: Trip) -> tuple[str, float]:
    return trip.block_id, trip.departures_s[0]


def _days(timetable: Timetable) -> Iterable[list[Trip]]:
    """Sets of trips that run on one day: each service alone, and all those of a usual day."""
    by_service = defaultdict(list)
    for trip in timetable.trips.values():
        by_service[trip.service_id].append(trip)
    return [*by_service.values(), timetable.trips_on(timetable.usual_day())]
