"""Turns a forecast into the times that passengers should be given."""

from typing import NamedTuple

from regulator.control.forecast.forecast import Forecast, ForecastTrip
from regulator.line.timetable import Trip

# A passenger misses a train that comes before its prediction, and only waits for one that comes
# after. So each time is given this many of its expected errors early.
_EARLY_ERRORS = 1.0


class PredictedCall(NamedTuple):
    index: int  # of the stop on its trip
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
    is_present: bool  # whether its train is on it now
    seen_s: float  # when its train last reported, or else the time of the forecast


def predicted_trips(forecast: Forecast, run_error_s: float) -> list[PredictedTrip]:
    """`run_error_s` is the usual error of a forecast from one stop to the next."""
    trips = (_predicted(trip, forecast.now_s, run_error_s) for trip in forecast.trips)
    return [trip for trip in trips if trip.calls]


def _predicted(trip: ForecastTrip, now_s: float, run_error_s: float) -> PredictedTrip:
    def given_s(time_s: float) -> float:
        ahead_s = max(time_s - now_s, 0.0)
        early_s = _EARLY_ERRORS * run_error_s * (ahead_s / 100) ** 0.5
        return now_s + max(ahead_s - early_s, ahead_s / 2)

    train, stops = trip.train, trip.plan or trip.pattern.trip
    is_whole = trip.first + len(trip.departures_s) == trip.last
    departures_s = [*trip.departures_s, *trip.arrivals_s[-1:] * is_whole]
    calls = [
        PredictedCall(index, stops.stop_ids[index], given_s(arrival_s), given_s(departure_s))
        for index, arrival_s, departure_s in zip(
            range(trip.first, trip.last + 1), trip.arrivals_s, departures_s, strict=False
        )
    ]
    if calls and train and train.call and train.is_standing:
        calls[0] = calls[0]._replace(stop_id=train.call.stop_id, arrival_s=train.call.arrival_s)
    reported_id = train.call.trip_id if train and train.call else None
    return PredictedTrip(
        train_id=trip.train_id or None,
        trip_id=trip.plan.id if trip.plan else reported_id,
        stops=stops,
        origin_s=trip.origin_s if trip.plan else None,
        calls=calls,
        skipped=range(trip.last + 1, len(stops.stop_ids)),
        is_present=train is not None,
        seen_s=train.seen_s if train else now_s,
    )
