"""Finds the date whose timetable a logged day ran to, which on a holiday may not be its own."""

from collections import Counter
from datetime import date

from regulator.indicators.calls import DayOfCalls
from regulator.line.timetable import Timetable


def planned_date(timetable: Timetable, day: DayOfCalls) -> date:
    """The day's own date, unless the logged trips fit another date's services better.

    Another date must have more of the logged trips. It must also gain more of them than it adds
    trips that never came, so that one stray trip id does not bring in a whole service.
    """
    own = day.date if timetable.trips_on(day.date) else _stand_in(timetable, day.date)
    service_of = {
        name: trip.service_id
        for trip in timetable.trips.values()
        for name in (trip.id, trip.template_id or trip.id)
    }
    logged = Counter(service_of[trip.trip_id] for trip in day.trips if trip.trip_id in service_of)
    own_services = timetable.services_on(own)
    if logged.keys() <= own_services:
        return own
    start_s = timetable.day_start_s(day.date)
    first_s, last_s = day.first_s - start_s, max(call.time_s for _, call in day.calls()) - start_s
    due = Counter(
        trip.service_id
        for trip in timetable.trips.values()
        if first_s <= trip.departures_s[0] and trip.arrivals_s[-1] <= last_s
    )

    def found(services: frozenset[str]) -> int:
        return sum(logged[name] for name in services)

    def fit(other: date) -> tuple[int, int]:
        services = timetable.services_on(other)
        missing = sum(max(due[name] - logged[name], 0) for name in services)
        return found(services) - missing, -abs((other - day.date).days)

    least = found(own_services)
    others = (other for other, on in timetable.sample_days.items() if found(on) > least)
    return max([own, *others], key=fit)


def _stand_in(timetable: Timetable, day: date) -> date:
    """For a date with no trips: the commonest kind of that day of the week, or the usual day."""
    with_trips = {trip.service_id for trip in timetable.trips.values()}
    alike = {
        other: services
        for other, services in timetable.sample_days.items()
        if other.weekday() == day.weekday() and services & with_trips
    }
    kinds = Counter(alike.values())
    return max(alike, key=lambda other: kinds[alike[other]], default=timetable.usual_day())
