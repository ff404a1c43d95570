"""The planned times that excess wait and bunching are measured against."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from regulator.indicators.calls import CallRecord, DayOfCalls, TripRecord
from regulator.indicators.planned_date import planned_date
from regulator.line.model import Line
from regulator.line.network import LONGEST_HEADWAY_S, Network

Place = tuple[str, int | None]  # a stop or a station, and a direction


class Plan(NamedTuple):
    """Planned times in order, as epoch seconds. A station's id may also be one of its stops'."""

    at_stop: Mapping[Place, Sequence[float]]
    at_station: Mapping[Place, Sequence[float]]

    def joined(self, other: "Plan") -> "Plan":
        return Plan._make(
            {place: sorted([*one.get(place, ()), *two.get(place, ())]) for place in {*one, *two}}
            for one, two in zip(self, other, strict=True)
        )


def planned_day(line: Line, day: DayOfCalls) -> DayOfCalls:
    """The day as planned: the timetable's trips, or the log's own times if they differ."""
    trips = _logged(day) if has_own_plan(line, day) else _timetabled(line, day)
    return DayOfCalls(day.date, list(trips))


def headway_time_s(network: Network, trip: TripRecord, call: CallRecord) -> float:
    """The call's arrival or, at a trip's first stop, where trains lay over, its departure."""
    if call is trip.calls[0] and call.departure_s is not None:
        platform = call.station_id, trip.direction_id or 0
        own = network.pattern_of.get(trip.trip_id)
        # A trip's first report need not be from its first stop.
        patterns = [own] if own else network.patterns_at.get(platform, ())
        if any(pattern.platforms[0] == platform for pattern in patterns):
            return call.departure_s
    return call.time_s


def planned_times(line: Line, day: DayOfCalls) -> Plan:
    """Each planned call's `headway_time_s`. Where the log has only its other time, it is that."""
    by_departure: set[tuple[str, str]] = set()  # a station and a trip
    by_arrival: set[tuple[str, str]] = set()
    lone_times: set[tuple[str, str, float]] = set()  # with a blank trip if it could be any
    left: set[Place] = set()
    for trip, call in day.calls():
        if call.arrival_s is None and trip.trip_id:
            by_departure.add((call.station_id, trip.trip_id))
        if not call.dwell_s:
            known_id = trip.trip_id if trip.trip_id in line.timetable.trips else ""
            lone_times.add((call.station_id, known_id, call.time_s))
        if call.departure_s is not None:
            left.add((call.station_id, trip.direction_at(call)))
        elif call is trip.calls[0]:
            by_arrival.add((call.station_id, trip.trip_id))
    at_stop, at_station = defaultdict(list), defaultdict(list)
    for trip, call in planned_day(line, day).passings():
        platform = call.station_id, trip.direction_at(call)
        time_s, departure_s = call.time_s, call.departure_s or call.time_s
        if (call.station_id, trip.trip_id) in by_departure or any(
            (call.station_id, trip_id, departure_s) in lone_times for trip_id in (trip.trip_id, "")
        ):
            time_s = departure_s
        elif platform in left and (call.station_id, trip.trip_id) not in by_arrival:
            time_s = headway_time_s(line.network, trip, call)
        at_stop[call.stop_id, platform[1]].append(time_s)
        at_station[platform].append(time_s)
    for times_s in (*at_stop.values(), *at_station.values()):
        times_s.sort()
    return Plan(at_stop, at_station)


def planned_headways(
    planned_s: Sequence[float], first_s: float, last_s: float
) -> Iterator[tuple[float, float]]:
    """When each ends, and its length, over the part of the plan that a log covers."""
    if planned_s:
        first, last = _nearest_index(planned_s, first_s), _nearest_index(planned_s, last_s)
        for earlier_s, later_s in pairwise(planned_s[first : last + 1]):
            if later_s - earlier_s <= LONGEST_HEADWAY_S:
                yield later_s, later_s - earlier_s


def _nearest_index(times_s: Sequence[float], time_s: float) -> int:
    after = min(bisect_left(times_s, time_s), len(times_s) - 1)
    return after - 1 if after and time_s - times_s[after - 1] < times_s[after] - time_s else after


def logged_headways(
    times_s: Sequence[float], planned_s: Sequence[float]
) -> Iterator[tuple[float, float, float | None]]:
    """When each ended, its length, and the planned headway in the middle of it, if there is one.

    A planned break in service is no headway, in the log as in the plan.
    """
    for earlier_s, later_s in pairwise(times_s):
        middle_s = (earlier_s + later_s) / 2
        after = bisect_left(planned_s, middle_s)
        if planned_s[after : after + 2] == [middle_s, middle_s]:
            after += 1  # two trains are due at once
        interval_s = planned_s[after] - planned_s[after - 1] if 0 < after < len(planned_s) else None
        if interval_s is None or interval_s <= LONGEST_HEADWAY_S:
            yield later_s, later_s - earlier_s, interval_s
        elif later_s - earlier_s < interval_s / 2:  # between extra trains within the break
            yield later_s, later_s - earlier_s, None


def has_own_plan(line: Line, day: DayOfCalls) -> bool:
    """Whether most logged trips have scheduled times, and are not in the timetable."""
    scheduled = [trip for trip in day.trips if trip.calls[0].planned_s is not None]
    known = sum(trip.trip_id in line.timetable.trips for trip in scheduled)
    return len(scheduled) > len(day.trips) / 2 and known < len(scheduled) / 2


def _logged(day: DayOfCalls) -> Iterator[TripRecord]:
    for trip in day.trips:
        calls = [
            replace(call, arrival_s=call.planned_s, departure_s=call.planned_departure_s)
            for call in trip.calls
            if call.planned_s is not None
        ]
        if calls:
            yield replace(trip, calls=calls)


def _timetabled(line: Line, day: DayOfCalls) -> Iterator[TripRecord]:
    timetable = line.timetable
    start_s = timetable.day_start_s(day.date)
    for trip in timetable.trips_on(planned_date(timetable, day)):
        platforms = line.network.pattern_of[trip.id].platforms
        calls = [
            CallRecord(
                *(stop_id, station_id, start_s + in_s, start_s + out_s),
                is_returning=direction_id != trip.direction_id,
            )
            for stop_id, (station_id, direction_id), in_s, out_s in zip(
                trip.stop_ids, platforms, trip.arrivals_s, trip.departures_s, strict=True
            )
        ]
        yield TripRecord("", trip.id, trip.direction_id, calls)
