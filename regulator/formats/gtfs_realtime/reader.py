"""Reads a feed's snapshots in turn, and derives the calls that they do not state."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from regulator.control.messages import Status
from regulator.control.tracking.forgetting import MOST_TRAINS
from regulator.formats.gtfs.feed import Point
from regulator.formats.gtfs_realtime.coordinates import Coordinates, Fix
from regulator.formats.gtfs_realtime.entities import (
    Entity,
    Place,
    SkippedError,
    Source,
    epoch_s,
    identify,
    named_stop_id,
    parse,
)
from regulator.formats.gtfs_realtime.runs import Updates
from regulator.formats.gtfs_realtime.trip_updates import place_by_update
from regulator.line.model import Line
from regulator.line.trip_names import TripNames

Position = tuple[str, dict[str, Any]]  # the train's id and the payload

_FULLEST = 300  # percent; more is a code for "unknown", and would get the position rejected
_STATUSES: tuple[Status, ...] = ("INCOMING_AT", "STOPPED_AT", "IN_TRANSIT_TO")  # by number


@dataclass(frozen=True)
class Snapshot:
    positions: list[Position] = field(default_factory=list)  # oldest first
    skipped: Counter[str] = field(default_factory=Counter)  # entities, by reason
    sources: Counter[Source] = field(default_factory=Counter)  # positions, by how they were found


class _Last(NamedTuple):
    """A train's last position."""

    place: Place
    time_s: float
    stood_at: str  # the station of its last call


class FeedReader:
    def __init__(self, line: Line, points: Mapping[str, Point]) -> None:
        """`points` are the coordinates of the line's stops."""
        self._line = line
        self._names = TripNames(line.timetable)
        self._coordinates = Coordinates(line, points)
        self._has_vehicles = False
        self._has_other_routes = False
        self._says_stopped = False
        self._lasts: dict[str, _Last] = {}
        self._fixes: dict[str, Fix] = {}

    def read(self, content: bytes, name: str) -> Snapshot:
        """`name` is the URL or file, for the error if `content` is not a feed."""
        feed, snapshot = parse(content, name), Snapshot()
        header_s = epoch_s(feed.header.timestamp)
        entities = list(self._entities(feed, header_s, snapshot.skipped))
        self._has_other_routes |= "other_route" in snapshot.skipped
        self._says_stopped |= any(_status(entity) == "STOPPED_AT" for entity in entities)
        placed = []
        for entity in entities:
            try:
                placed.append((entity, self._place(entity, max(header_s, entity.time_s))))
            except SkippedError as reason:
                snapshot.skipped[str(reason)] += 1
        # A train may be listed again for its next trip, which is due later.
        placed.sort(key=lambda pair: (pair[0].time_s, -(pair[1].due_s or 0)))
        newest = {entity.train_id: (entity, place) for entity, place in placed}
        if repeats := len(placed) - len(newest):
            snapshot.skipped["duplicate"] = repeats
        for entity, place in newest.values():
            for time_s, each in self._follow(entity, place, header_s):
                snapshot.positions.append((entity.train_id, _payload(entity, each, time_s)))
                snapshot.sources[each.source] += 1
        snapshot.positions.sort(key=lambda position: position[1]["timestamp"])
        for table in (self._lasts, self._fixes):
            for train_id in list(table)[:-MOST_TRAINS]:
                del table[train_id]
        return snapshot

    def _entities(self, feed: Any, header_s: int, skipped: Counter[str]) -> Iterator[Entity]:
        """The line's vehicles or, if the feed has never had one, its trip updates."""
        updates = Updates(raw.trip_update for raw in feed.entity if raw.HasField("trip_update"))
        for raw in sorted(feed.entity, key=lambda raw: not raw.HasField("vehicle")):
            is_vehicle = raw.HasField("vehicle")
            try:
                if raw.is_deleted:
                    raise SkippedError("deleted")
                if not is_vehicle and (self._has_vehicles or not raw.HasField("trip_update")):
                    raise SkippedError("not_a_vehicle")
                update = raw.trip_update if raw.HasField("trip_update") else None
                if update is None:
                    update = updates.of_vehicle(raw.vehicle)
                entity = identify(raw, update, header_s, self._line, self._names)
            except SkippedError as reason:
                skipped[str(reason)] += 1
            else:
                self._has_vehicles |= is_vehicle and entity.is_surely_ours
                yield entity

    def _place(self, entity: Entity, now_s: float) -> Place:
        """What the vehicle says. If that shows no call, what its update or its coordinates do."""
        named_id = named_stop_id(entity, self._line)
        reported = Place(named_id, _status(entity), "reported")
        if named_id and self._says_stopped:
            return reported
        place = place_by_update(entity, named_id, now_s, self._line)
        fix = self._coordinates.fix(entity, self._fixes.pop(entity.train_id, None))
        # Where the feed has other routes, a vehicle that is only near the line may be a bus.
        if (
            place is None
            and fix
            and (named_id or entity.is_surely_ours or not self._has_other_routes)
        ):
            self._fixes[entity.train_id] = fix
            try:
                place = self._coordinates.place(entity, named_id, fix.heading)
            except SkippedError:
                if not named_id:
                    raise
        if place is None:
            if not named_id:
                raise SkippedError("no_stop")
            return reported
        if not named_id:
            return place
        # A feed with a status is believed about the stop. One without may name the last it left.
        station_of = self._line.network.station_of
        stands = place.status == "STOPPED_AT" and station_of[place.stop_id] == station_of[named_id]
        if stands:
            return place._replace(stop_id=named_id)
        return reported if entity.vehicle.HasField("current_status") else place

    def _follow(self, entity: Entity, place: Place, header_s: int) -> list[tuple[float, Place]]:
        """The train's position and its time, after any call that fell between two snapshots."""
        station_of = self._line.network.station_of
        last = self._lasts.pop(entity.train_id, None)
        time_s: float = max(entity.time_s, header_s if place.source == "trip_update" else 0)
        if last and time_s - last.time_s > self._line.regulation.position_stale_s:
            last = None
        is_news = last.place[:2] != place[:2] if last else place.status == "STOPPED_AT"
        if is_news and place.since_s:
            time_s = place.since_s
        if last and place.source != "reported":
            time_s = max(time_s, last.time_s)
        found, stood_at = [(time_s, place)], last.stood_at if last else ""
        is_stated = place.source == "reported" and self._says_stopped
        if (
            last
            and not is_stated
            and time_s >= last.time_s
            and self._has_passed(entity, last, place)
        ):
            stop = self._line.stops[last.place.stop_id]
            arrival_s = last.place.due_s or (last.time_s + time_s - stop.fixed_dwell_s) / 2
            call = last.place._replace(status="STOPPED_AT", source="change_of_stop")
            found.insert(0, (min(max(arrival_s, last.time_s), time_s), call))
            stood_at = stop.station_id
        if place.status == "STOPPED_AT":
            stood_at = station_of[place.stop_id]
        self._lasts[entity.train_id] = _Last(place, max(time_s, entity.time_s), stood_at)
        return found

    def _has_passed(self, entity: Entity, last: _Last, place: Place) -> bool:
        """Whether it was heading for a stop, was not seen to stand there, and is now beyond."""
        network = self._line.network
        before, after = (network.station_of[each.stop_id] for each in (last.place, place))
        if before == after or last.stood_at in (before, after):
            return False
        trip = entity.trip or entity.template
        if trip:
            stations = [station_id for station_id, _ in network.pattern_of[trip.id].platforms]
            return before in stations and after in stations[stations.index(before) + 1 :]
        ways = network.directions_of.get(place.stop_id, {0, 1})
        ways = ways & {entity.direction_id, last.place.direction_id} or ways
        return not ways.isdisjoint(network.directions_between(before, after))


def _status(entity: Entity) -> Status:
    status: Status = _STATUSES[entity.vehicle.current_status]
    return status


def _payload(entity: Entity, place: Place, time_s: float) -> dict[str, Any]:
    payload: dict[str, Any] = {
        "timestamp": round(time_s),
        "stop_id": place.stop_id,
        "status": place.status,
    }
    if entity.trip_id:
        payload["trip_id"] = entity.trip_id
    direction_id = place.direction_id if entity.direction_id is None else entity.direction_id
    if direction_id is not None:
        payload["direction_id"] = direction_id
    vehicle = entity.vehicle
    if vehicle.HasField("occupancy_percentage") and vehicle.occupancy_percentage <= _FULLEST:
        payload["load_percent"] = vehicle.occupancy_percentage
    return payload
