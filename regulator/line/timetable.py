"""Planned trips and the days that they run."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time
from functools import cached_property
from itertools import islice
from zoneinfo import ZoneInfo

DAY_S = 86_400
_DAYS_SAMPLED = 260  # a year of weekdays
_SATURDAY = 5
# Stands for a calendar whose start is only a way of saying "always".
_ORDINARY_MONDAY = date(2026, 3, 2)


@dataclass(frozen=True, slots=True)
class Trip:
    """Times count from the start of the service day, and may pass 24 hours.

    Where a feed gives a call no dwell, its time is the departure, and the arrival here is earlier
    by the stop's fixed dwell. A trip's last call keeps its time as the arrival.
    """

    id: str
    direction_id: int  # 0 or 1, at its first stop. `Network.platforms_along` has it at each
    service_id: str
    stop_ids: tuple[str, ...]  # two or more
    arrivals_s: tuple[float, ...]
    departures_s: tuple[float, ...]
    block_id: str = ""
    # Set on each run made from frequencies.txt, whose id is `<template_id>@<HH:MM:SS>`.
    template_id: str = ""
    # How feeds and logs name it and its calls. A layover may span several of `stop_sequence`.
    route_id: str = ""
    published_direction_id: int | None = None
    sequences: tuple[range, ...] = ()

    def time_outside_call_s(self, index: int, time_s: float) -> float:
        """How long after a call's departure that time of day is, or negative before its arrival."""
        return max(time_s - self.departures_s[index], 0.0) or min(
            time_s - self.arrivals_s[index], 0.0
        )

    def index_of(self, stop_sequence: int) -> int | None:
        return next((n for n, each in enumerate(self.sequences) if stop_sequence in each), None)


@dataclass(frozen=True, slots=True)
class Calendar:
    """The days on which a GTFS service runs."""

    weekdays: frozenset[int] = frozenset()  # Monday is 0
    start: date = date.min
    end: date = date.max
    added: frozenset[date] = frozenset()
    removed: frozenset[date] = frozenset()

    def runs_on(self, day: date) -> bool:
        if day in self.added:
            return True
        usual = self.start <= day <= self.end and day.weekday() in self.weekdays
        return usual and day not in self.removed


@dataclass(frozen=True)
class Timetable:
    zone: ZoneInfo
    trips: Mapping[str, Trip] = field(repr=False)
    services: Mapping[str, Calendar]
    route_ids: Mapping[str, str] = field(default_factory=dict)  # by id or name, in lower case
    # The route of each trip that uses these stops and is another route's or takes no passengers.
    other_trips: Mapping[str, str] = field(default_factory=dict, repr=False)

    def services_on(self, day: date) -> frozenset[str]:
        return frozenset(name for name, service in self.services.items() if service.runs_on(day))

    @cached_property
    def sample_days(self) -> Mapping[date, frozenset[str]]:
        """Days of every kind in the calendar, in order, with the services that run on each."""
        days = sorted({day for service in self.services.values() for day in _sample_days(service)})
        return {day: self.services_on(day) for day in days}

    def trips_on(self, day: date) -> list[Trip]:
        """The service day's trips, by first departure."""
        running = self.services_on(day)
        trips = (trip for trip in self.trips.values() if trip.service_id in running)
        return sorted(trips, key=lambda trip: (trip.departures_s[0], trip.id))

    def day_like(self, day: date, service_id: str) -> date | None:
        """A day on which that service runs, on the same weekday as `day` if there is one."""
        running = (each for each, services in self.sample_days.items() if service_id in services)
        return min(running, key=lambda each: (each.weekday() != day.weekday(), each), default=None)

    def day_start_s(self, day: date) -> float:
        """Epoch time of GTFS's "noon less 12 hours", which is not midnight when clocks change."""
        return datetime.combine(day, time(12), self.zone).timestamp() - DAY_S / 2

    def usual_day(self) -> date:
        """The day to study when the user names none: the first of the commonest kind of weekday.

        Of kinds that are as common, it is the busiest. A day of track works may have more trips.
        """
        return self._usual_day

    @cached_property
    def _usual_day(self) -> date:
        calls = dict.fromkeys(self.services, 0)
        for trip in self.trips.values():
            if trip.service_id in calls:
                calls[trip.service_id] += len(trip.stop_ids)
        calls_on = {day: sum(map(calls.__getitem__, on)) for day, on in self.sample_days.items()}
        days = [day for day in calls_on if calls_on[day]] or list(calls_on)
        days = [day for day in days if day.weekday() < _SATURDAY] or days
        kinds = Counter(calls_on[day] for day in days)
        return max(days, key=lambda day: (kinds[calls_on[day]], calls_on[day]))


def _sample_days(service: Calendar) -> set[date]:
    """Its added days, and its first usual ones."""
    if not service.weekdays:
        return set(service.added)
    is_open_ended = service.start.year <= 2000 and service.end > _ORDINARY_MONDAY
    first = _ORDINARY_MONDAY if is_open_ended else max(service.start, date(1971, 1, 1))
    days = map(date.fromordinal, range(first.toordinal(), service.end.toordinal() + 1))
    return {first, *service.added, *islice(filter(service.runs_on, days), _DAYS_SAMPLED)}
