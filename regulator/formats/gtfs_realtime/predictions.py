"""Writes predicted trips as a GTFS-Realtime feed of TripUpdates."""

from collections.abc import Sequence
from typing import Any

from regulator.control.forecast.predictions import PredictedTrip
from regulator.errors import import_extra
from regulator.files.clock import clock_text
from regulator.line.model import Line
from regulator.line.timetable import DAY_S


def trip_updates(line: Line, trips: Sequence[PredictedTrip], now_s: float) -> bytes:
    """A full dataset. Raises InputError if the `gtfs-realtime` extra is not installed."""
    protocol = import_extra("google.transit.gtfs_realtime_pb2", "gtfs-realtime")
    header = {"gtfs_realtime_version": "2.0", "incrementality": "FULL_DATASET"}
    feed = protocol.FeedMessage(header=header | {"timestamp": int(now_s)})
    names: set[str] = set()
    for trip in trips:
        descriptor = _descriptor(line, trip, names)
        name = trip.stops.id if trip.origin_s is not None else descriptor["trip_id"]
        if name not in names:  # a feed may have only one update for each trip
            names.add(name)
            feed.entity.add(id=name, trip_update=_update(trip, descriptor, now_s))
    content: bytes = feed.SerializeToString()
    return content


def _descriptor(line: Line, trip: PredictedTrip, names: set[str]) -> dict[str, Any]:
    stops = trip.stops
    descriptor: dict[str, Any] = {"route_id": stops.route_id}
    if stops.published_direction_id is not None:
        descriptor["direction_id"] = stops.published_direction_id
    if trip.origin_s is not None:
        day = line.network.service_day(trip.origin_s + DAY_S / 2)
        descriptor |= {"trip_id": stops.template_id or stops.id, "start_date": f"{day:%Y%m%d}"}
        if stops.template_id:
            descriptor["start_time"] = clock_text(stops.departures_s[0]).zfill(8)
        return descriptor | {"schedule_relationship": "SCHEDULED"}
    # An added trip must not have a timetabled trip's id. One with no id is named after its train.
    name = trip.trip_id or f"{trip.train_id}-{stops.stop_ids[-1]}"
    while name in line.timetable.trips or name in names or name == stops.template_id:
        name += "+"
    day = line.network.service_day(trip.calls[0].arrival_s)
    return descriptor | {
        "trip_id": name,
        "start_date": f"{day:%Y%m%d}",
        "schedule_relationship": "ADDED",
    }


def _update(trip: PredictedTrip, descriptor: dict[str, Any], now_s: float) -> dict[str, Any]:
    def place(index: int, stop_id: str) -> dict[str, Any]:
        sequences = trip.stops.sequences if trip.origin_s is not None else ()
        if not sequences:
            return {"stop_id": stop_id}
        return {"stop_id": trip.stops.stop_ids[index], "stop_sequence": sequences[index][0]}

    calls = [
        place(call.stop_index, call.stop_id)
        | {
            "arrival": {"time": round(call.arrival_s)},
            "departure": {"time": round(call.departure_s)},
        }
        for call in trip.calls
    ]
    if trip.origin_s is not None:
        # Without these, a reader would carry the last delay on to the stops that are not listed.
        for index in range(trip.calls[-1].stop_index + 1, len(trip.stops.stop_ids)):
            relationship = "SKIPPED" if index in trip.skipped else "NO_DATA"
            calls.append(place(index, "") | {"schedule_relationship": relationship})
    update = {"trip": descriptor, "stop_time_update": calls}
    update |= {"vehicle": {"id": trip.train_id}} if trip.train_id else {}
    return update | {"timestamp": int(min(trip.seen_s, now_s))}
