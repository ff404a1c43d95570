"""The position messages that a table's trains would have sent."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from regulator.control.messages import Status
from regulator.formats.message_log import Message
from regulator.line.model import Line
from regulator.wire.topics import build_topic
from simulators.replay.visit_trips import VisitedTrip, route_of

_FULLEST_PERCENT = 300  # the most that a position may carry


def position_messages(line: Line, trips: Iterable[VisitedTrip], prefix: str) -> list[Message]:
    """Trip by trip. Where the table has no vehicle id, each trip is a train."""
    messages = []
    for trip in trips:
        train_id = trip.record.train_id or trip.record.trip_id
        topic = build_topic(prefix, line.id, "position", train_id)
        messages += [(topic, payload) for payload in _payloads(line, trip)]
    return messages


def _payloads(line: Line, trip: VisitedTrip) -> Iterator[dict[str, Any]]:
    record = trip.record
    known = {"trip_id": record.trip_id or None, "direction_id": record.direction_id}
    known = {key: value for key, value in known.items() if value is not None}

    def payload(time_s: float, status: Status, stop_id: str) -> dict[str, Any]:
        return {"timestamp": time_s, "stop_id": stop_id, "status": status, **known}

    last_s = -math.inf
    for visit, next_stop_id in zip(trip.visits, _next_stop_ids(line, trip), strict=True):
        arrival_s = visit.time_s
        if visit.arrival_s is None and (stop := line.stops.get(visit.stop_id)):
            arrival_s = min(max(arrival_s - stop.fixed_dwell_s, last_s), arrival_s)
        yield payload(arrival_s, "STOPPED_AT", visit.stop_id)
        last_s = visit.departure_s or arrival_s
        if visit.departure_s is not None and next_stop_id:
            leaving = payload(visit.departure_s, "IN_TRANSIT_TO", next_stop_id)
            if visit.load is not None:
                load_percent = 100 * visit.load / line.train.capacity_passengers
                leaving["load_percent"] = round(min(max(load_percent, 0), _FULLEST_PERCENT), 1)
            yield leaving


def _next_stop_ids(line: Line, trip: VisitedTrip) -> list[str]:
    """The next on the line, whether or not the log reports it. Blank after the last."""
    if route := route_of(line, trip.record):
        stop_ids = (*route.pattern.trip.stop_ids, "")
        return [stop_ids[index + 1] for index in route.indexes]
    return [*(visit.stop_id for visit in trip.visits[1:]), ""]
