"""Turns a forecast into the times that passengers should be given."""

import math
from typing import NamedTuple

from regulator.control.forecast.forecast import Forecast, ForecastTrip
from regulator.control.modes import Mode
from regulator.control.tolerances import OPEN_HOLD_MARGIN_S
from regulator.control.tracking.learning import Learning
from regulator.line.timetable import Trip
from regulator.line.usual_times import Quantity

# A passenger misses a train that comes before its prediction, and only waits for one that comes
# after. So a time this far ahead is given this many usual errors early, and errors grow as the
# square root of the time. A line whose trains run exactly as usual has none.
_SECTION_S = 100.0
_EARLY_ERRORS = 1.7


class PredictedCall(NamedTuple):
    stop_index: int  # on its trip
    stop_id: str
    arrival_s: float
    departure_s: float


class PredictedTrip(NamedTuple):
    train_id: str | None  # None for a train that has yet to come out of the depot
    trip_id: str | None  # the timetable's or else as reported; None for an extra trip to come
    stops: Trip  # the timetabled trip, or else one with the same stops
    origin_s: float | None  # the start of its service day, if it is timetabled
    calls: list[PredictedCall]
    skipped: range  # the indexes of the stops that a short turn leaves out
    seen_s: float  # when its train last reported, or else the time of the forecast


def predicted_trips(forecast: Forecast, learning: Learning) -> list[PredictedTrip]:
    """Each trip's coming calls, and the one at which its train stands."""
    early_s = _EARLY_ERRORS * learning.usual_s(Quantity.RUN_ERROR)
    return [
        _predicted(trip, forecast.now_s, early_s) for trip in forecast.trips if _call_count(trip)
    ]


def _call_count(trip: ForecastTrip) -> int:
    """How many of the trip's calls the forecast has reached. The last has no departure."""
    return len(trip.departures_s) + (trip.first + len(trip.departures_s) == trip.last)


def _predicted(trip: ForecastTrip, now_s: float, early_s: float) -> PredictedTrip:
    train, stops = trip.train, trip.plan or trip.pattern.trip
    times_s = [*zip(trip.arrivals_s, [*trip.departures_s, trip.arrivals_s[-1]], strict=True)]
    from_s, moved_s = now_s, 0.0
    decision = train.decision if train and train.is_standing else None
    if decision and decision.command.mode is not Mode.ADVISORY and decision.command.waits:
        command = decision.command
        # It leaves when it was told to, though dispatch's latest plan may differ a little.
        if now_s < command.depart_s < now_s + OPEN_HOLD_MARGIN_S:
            from_s, moved_s = command.depart_s, max(command.depart_s - times_s[0][1], 0.0)

    def given_s(time_s: float) -> float:
        ahead_s = max(time_s + moved_s - from_s, 0.0)
        return from_s + max(ahead_s - early_s * math.sqrt(ahead_s / _SECTION_S), ahead_s / 2)

    calls = [
        PredictedCall(index, stops.stop_ids[index], given_s(arrival_s), given_s(departure_s))
        for index, (arrival_s, departure_s) in enumerate(times_s[: _call_count(trip)], trip.first)
    ]
    if train and train.call and train.is_standing:
        calls[0] = calls[0]._replace(stop_id=train.call.stop_id, arrival_s=train.call.arrival_s)
    reported_id = train.call.trip_id if train and train.call else None
    return PredictedTrip(
        train_id=trip.train_id or None,
        trip_id=trip.plan.id if trip.plan else reported_id,
        stops=stops,
        origin_s=trip.origin_s if trip.plan else None,
        calls=calls,
        skipped=range(trip.last + 1, len(stops.stop_ids)),
        seen_s=train.seen_s if train else now_s,
    )
