"""Finds where a train is from the times in its TripUpdate."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from typing import Any, NamedTuple

from regulator.files.clock import parse_clock_s
from regulator.formats.gtfs_realtime.entities import (
    Entity,
    Place,
    SkippedError,
    epoch_s,
    platform_id,
)
from regulator.line.model import Line
from regulator.line.timetable import Trip

_SKIPPED, _NO_DATA = 1, 2  # values of a call's `schedule_relationship`
_REPLACEMENT = 5  # a value of a trip's: its update lists all its calls
# Assumed, where a call has one time. New York keeps that within 26 s of now while a train stands.
_STANDS_S = 30
# Assumed: how long before it leaves a train is at its first platform.
_BOARDING_S = 60
# A train further than this from the first call listed has not started its trip.
_LONGEST_RUN_S = 900


class _Call(NamedTuple):
    stop_id: str
    arrival_s: float | None
    departure_s: float | None
    is_carried: bool = False  # its times are the timetable's plus an earlier delay


def place_by_update(entity: Entity, named_id: str, now_s: float, line: Line) -> Place | None:
    """None if the update has no time for a stop of the line. `named_id` is the vehicle's stop."""
    place, left_s = None, None
    for number, (stop_id, arrival_s, departure_s, _) in enumerate(_timed_calls(entity, line)):
        time_s = arrival_s or departure_s
        assert time_s is not None
        is_origin = number == 0 and _is_origin(stop_id, entity, line)
        if is_origin and departure_s in (None, time_s):
            arrival_s, departure_s = time_s - _BOARDING_S, time_s
        arrival_s = arrival_s or time_s - line.stops[stop_id].fixed_dwell_s
        if arrival_s > now_s:
            if is_origin or (number == 0 and arrival_s > now_s + _LONGEST_RUN_S):
                raise SkippedError("in_the_future")
            return place or Place(stop_id, "IN_TRANSIT_TO", "trip_update", left_s, arrival_s)
        left_s = departure_s or arrival_s
        stands = now_s < left_s
        if left_s == time_s:  # its one time may be that of the arrival
            left_s = None
            stands = now_s <= time_s + _STANDS_S or stop_id == named_id
        place = Place(stop_id, "STOPPED_AT", "trip_update", arrival_s) if stands else None
    return place


def _is_origin(stop_id: str, entity: Entity, line: Line) -> bool:
    network = line.network
    if trip := entity.trip or entity.template:
        return network.station_of[trip.stop_ids[0]] == network.station_of[stop_id] and (
            trip.stop_ids[-1] != stop_id or len(entity.update.stop_time_update) != 1
        )
    ways = network.directions_of.get(stop_id, set()) & {entity.direction_id} or (
        network.directions_of.get(stop_id, set())
    )
    return bool(ways) and not any(network.upstream[network.station_of[stop_id], w] for w in ways)


def _timed_calls(entity: Entity, line: Line) -> list[_Call]:
    """The calls that the update gives times for and, on a timetabled trip, those that follow."""
    if entity.update is None:
        return []
    calls, trip = entity.update.stop_time_update, entity.trip or entity.template
    indexes = _indexes_on(trip, calls, line) if trip else [None] * len(calls)
    is_placed = all(
        index is not None or not any(_times_s(call))
        for call, index in zip(calls, indexes, strict=True)
    )
    if trip and is_placed and (origin_s := _origin_s(entity, trip, line)) is not None:
        given = dict(zip(indexes, calls, strict=True))
        return _in_order(list(_delayed_calls(entity, trip, given, origin_s, line)))
    timed = []
    for call, index in zip(calls, indexes, strict=True):
        stop_id = call.stop_id or (trip.stop_ids[index] if trip and index is not None else "")
        if any(_times_s(call)) and call.schedule_relationship not in (_SKIPPED, _NO_DATA):
            with suppress(SkippedError):
                timed.append(_Call(platform_id(stop_id, entity, line), *_times_s(call)))
    return timed


def _times_s(call: Any) -> tuple[float | None, float | None]:
    return epoch_s(call.arrival.time) or None, epoch_s(call.departure.time) or None


def _origin_s(entity: Entity, trip: Trip, line: Line) -> float | None:
    """The moment that `trip`'s times count from on this run. None if it has no planned times."""
    if entity.update.trip.schedule_relationship == _REPLACEMENT:
        return None
    try:
        start_s = trip.departures_s[0] if entity.trip else parse_clock_s(entity.start_time)
    except ValueError:
        return None
    today = line.network.service_day(entity.time_s)
    days = [entity.day] if entity.day else [today + timedelta(days) for days in (-1, 0, 1)]
    starts_s = (line.timetable.day_start_s(day) + start_s for day in days)
    return min(starts_s, key=lambda at_s: abs(at_s - entity.time_s)) - trip.departures_s[0]


def _delayed_calls(
    entity: Entity, trip: Trip, given: Mapping[int | None, Any], origin_s: float, line: Line
) -> Iterator[_Call]:
    """The timetable's times plus the delay, which holds from the trip or a call until the next."""
    delay_s = entity.update.delay if entity.update.HasField("delay") else None
    for index, stop_id in enumerate(trip.stop_ids):
        planned_s = origin_s + trip.arrivals_s[index], origin_s + trip.departures_s[index]
        call = given.get(index)
        if call is not None and call.schedule_relationship in (_SKIPPED, _NO_DATA):
            delay_s = delay_s if call.schedule_relationship == _SKIPPED else None
            continue
        delays_s = [] if call is None else _delays_s(call, planned_s)
        if known_s := [each for each in delays_s if each is not None]:
            assert call is not None
            if not any(_times_s(call)):
                delays_s = [known_s[0], known_s[-1]]
            delay_s = known_s[-1]
            arrival_s, departure_s = (
                None if late_s is None else at_s + late_s
                for at_s, late_s in zip(planned_s, delays_s, strict=True)
            )
            track_id = call.stop_id if call.stop_id in line.stops else stop_id
            yield _Call(track_id, arrival_s, departure_s)
        elif delay_s is not None:
            yield _Call(stop_id, planned_s[0] + delay_s, planned_s[1] + delay_s, is_carried=True)


def _delays_s(call: Any, planned_s: tuple[float, float]) -> list[float | None]:
    """On arrival and on departure. A time counts before a delay that comes with it."""
    return [
        time_s - at_s if time_s else (event.delay if event.HasField("delay") else None)
        for event, time_s, at_s in zip(
            (call.arrival, call.departure), _times_s(call), planned_s, strict=True
        )
    ]


def _in_order(calls: list[_Call]) -> list[_Call]:
    """Without the calls that a carried delay would put after a later one that the update gives."""
    kept, next_s = [], math.inf
    for call in reversed(calls):
        time_s = call.arrival_s or call.departure_s or 0
        if not call.is_carried:
            next_s = time_s
        if time_s <= next_s:
            kept.append(call)
    return kept[::-1]


def _indexes_on(trip: Trip, calls: Sequence[Any], line: Line) -> list[int | None]:
    """Each call's place on the trip: by its sequence if its stop agrees, or else by its station."""
    stations = [line.network.station_of[stop_id] for stop_id in trip.stop_ids]
    indexes: list[int | None] = []
    first = 0
    for call in calls:
        station_id = line.network.station_of.get(call.stop_id)
        index = trip.index_of(call.stop_sequence) if call.HasField("stop_sequence") else None
        if call.stop_id and (index is None or stations[index] != station_id):
            ahead = [n for n in range(first, len(stations)) if stations[n] == station_id]
            # A time at the wrong one of two passes would give the rest of the trip a false delay.
            is_clear = len(ahead) == 1 or (ahead and not any(_times_s(call)))
            index = ahead[0] if is_clear else None
        indexes.append(index)
        first = first if index is None else index + 1
    return indexes
