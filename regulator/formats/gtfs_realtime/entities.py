"""Parses a snapshot, and finds the train, the trip and the stop that each entity names."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, NamedTuple

from regulator.control.messages import Status
from regulator.errors import InputError, import_extra
from regulator.files.clock import parse_clock_s
from regulator.files.dates import parse_date
from regulator.files.source import MIB
from regulator.formats.gtfs_realtime.runs import Run, run_of
from regulator.line.model import Line
from regulator.line.timetable import Trip
from regulator.line.trip_names import TripNames

# A whole country's feed, trip updates included, is some 20 MiB.
MAX_SNAPSHOT_BYTES = 64 * MIB
# Clocks differ by less. New York lists trips yet to start, under their future departure times.
_MOST_AHEAD_S = 60
_EPOCHS_S = range(10**8, 7 * 10**9)
_NOT_RUNNING = (3, 7)  # a trip's CANCELED and DELETED
_ADDED = (1, 6, 8)  # its ADDED, DUPLICATED and NEW

Source = Literal["reported", "trip_update", "coordinates", "change_of_stop"]


class SkippedError(Exception):
    """Its argument is the reason."""


@dataclass(frozen=True)
class Entity:
    """What a snapshot holds on one of the line's trains."""

    train_id: str
    time_s: int
    trip_id: str  # the timetable's if it has the trip, or else the feed's
    trip: Trip | None
    template: Trip | None  # has its stops, if it is a duplicate, or a run of frequencies.txt
    direction_id: int | None
    is_surely_ours: bool  # by its route or its trip
    vehicle: Any  # its VehiclePosition, which may be empty
    update: Any  # its TripUpdate, or None
    day: date | None  # its service day, if the feed says
    start_time: str


class Place(NamedTuple):
    stop_id: str
    status: Status
    source: Source
    since_s: float | None = None  # when it arrived or left, if the feed says
    due_s: float | None = None  # when it is expected there
    direction_id: int | None = None  # if the place itself shows it


def parse(content: bytes, name: str) -> Any:
    if len(content) > MAX_SNAPSHOT_BYTES:
        raise InputError(f"{name}: larger than the limit of {MAX_SNAPSHOT_BYTES // MIB} MiB")
    feed = import_extra("google.transit.gtfs_realtime_pb2", "gtfs-realtime").FeedMessage()
    decode_error = import_extra("google.protobuf.message", "gtfs-realtime").DecodeError
    try:
        feed.ParseFromString(content)
        if feed.HasField("header"):
            return feed
    except (decode_error, UnicodeError):
        pass
    kinds = {b"": "empty", b"<": "HTML or XML", b"{": "JSON", b"\x1f": "gzipped"}
    kind = kinds.get(content.lstrip()[:1], "damaged, cut short or of another kind")
    raise InputError(f"{name}: not a GTFS-Realtime protobuf; it is {kind}")


def epoch_s(timestamp: int) -> int:
    """In seconds, though a feed give milliseconds. 0 if it is no time."""
    return next((each for each in (timestamp, timestamp // 1000) if each in _EPOCHS_S), 0)


def identify(raw: Any, update: Any, header_s: int, line: Line, names: TripNames) -> Entity:
    """`raw` is a FeedEntity, and `update` the TripUpdate for its trip. Raises `SkippedError`."""
    vehicle = raw.vehicle
    part = vehicle if raw.HasField("vehicle") else update
    descriptor = part.trip
    own = run_of(part)
    run = own if update is None else own.completed_by(run_of(update))
    texts = (part.vehicle.id, part.vehicle.label, raw.id, descriptor.route_id, *run)
    # protobuf hands over text that is not UTF-8 as bytes.
    if any(isinstance(text, bytes) for text in texts):
        raise SkippedError("bad_text")
    if reason := names.exclusion(run.copied_id or run.trip_id, descriptor.route_id):
        raise SkippedError(reason)
    if descriptor.schedule_relationship in _NOT_RUNNING:
        raise SkippedError("cancelled")
    time_s = epoch_s(vehicle.timestamp) or header_s or epoch_s(part.timestamp)
    if not time_s:
        raise SkippedError("no_timestamp")
    if header_s and time_s > header_s + _MOST_AHEAD_S:
        raise SkippedError("in_the_future")

    is_given = descriptor.HasField("direction_id") and descriptor.direction_id in (0, 1)
    published_id = descriptor.direction_id if is_given else None
    day = _date(run.start_date)
    trips = line.timetable.trips
    if run.copied_id:
        trip, template = None, trips.get(run.copied_id) or names.templates.get(run.copied_id)
    else:
        trip = trips.get(_run_id(run)) or names.find(run.trip_id, time_s)
        template = names.templates.get(run.trip_id)
    if not trip and not template and descriptor.schedule_relationship not in _ADDED:
        with suppress(ValueError):
            trip = names.find_by_start(
                day or line.network.service_day(time_s),
                parse_clock_s(run.start_time),
                descriptor.route_id,
                published_id,
                _stop_ids_shown(vehicle, update)[0],
            )
    # The steadiest name on offer. Entity ids come last, as many feeds renumber them each time.
    train_id = (
        part.vehicle.id or _run_id(own) or part.vehicle.label or (trip.id if trip else raw.id)
    )
    if not train_id:
        raise SkippedError("no_train")
    known = trip or template
    return Entity(
        *(train_id, time_s, trip.id if trip else run.trip_id, trip, template),
        known.direction_id if known else names.direction(descriptor.route_id, published_id),
        bool(known or descriptor.route_id),
        *(vehicle, update, day, run.start_time),
    )


def _run_id(run: Run) -> str:
    """Runs made from frequencies.txt share a trip id, and differ in their start."""
    return f"{run.trip_id}@{run.start_time}" if run.trip_id and run.start_time else run.trip_id


def _date(text: str) -> date | None:
    """None if it is blank, unreadable or a placeholder."""
    with suppress(ValueError):
        return parse_date(text, lambda: "ymd")
    return None


def named_stop_id(entity: Entity, line: Line) -> str:
    """The platform that the vehicle names, by id or by sequence. Blank if it names no stop."""
    vehicle = entity.vehicle
    stop_id: str = vehicle.stop_id
    if not stop_id and vehicle.HasField("current_stop_sequence"):
        sequence = vehicle.current_stop_sequence
        updated = (
            call.stop_id
            for call in _calls(entity.update)
            if call.HasField("stop_sequence") and call.stop_sequence == sequence
        )
        trip = entity.trip or entity.template
        index = trip.index_of(sequence) if trip else None
        stop_id = next(updated, "") or (trip.stop_ids[index] if trip and index is not None else "")
    return stop_id and platform_id(stop_id, entity, line)


def platform_id(stop_id: str, entity: Entity, line: Line) -> str:
    """New York names the station. The platform is the one that the trip or its direction uses."""
    if stop_id in line.stops:
        return stop_id
    platforms = [stop.id for stop in line.stops.values() if stop.station_id == stop_id]
    if not platforms:
        raise SkippedError("other_stop")
    directions_of = line.network.directions_of
    shown = _stop_ids_shown(entity.vehicle, entity.update)
    ways = directions_of.get(shown[0]) if entity.direction_id is None else {entity.direction_id}
    called_at = [each for each in shown if each in platforms]
    that_way = [each for each in platforms if ways and directions_of.get(each) == ways]
    if known := called_at or that_way or (platforms if len(platforms) == 1 else None):
        return known[0]
    raise SkippedError("no_platform")


def _calls(update: Any) -> Sequence[Any]:
    return () if update is None else update.stop_time_update


def _stop_ids_shown(vehicle: Any, update: Any) -> list[str]:
    return [*(call.stop_id for call in _calls(update) if call.stop_id), vehicle.stop_id]
