"""Finds what in a log makes its figures less than they seem, and says it in sentences."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from regulator.indicators.calls import DayOfCalls
from regulator.indicators.plan import has_own_plan
from regulator.indicators.planned_date import planned_date
from regulator.indicators.service import ServiceIndicators
from regulator.line.model import Line
from regulator.line.trip_names import TripNames

_MOST_NAMES_LISTED = 10
# Times in seconds are all on the minute by chance once in 60 to this power.
_FEWEST_TIMES = 4


class LogChecks:
    """Running counts over the log's days."""

    def __init__(self, line: Line) -> None:
        self._line = line
        self._names = TripNames(line.timetable)
        self._trip_count = 0
        self._unmatched: Counter[str] = Counter()  # trips, by cause
        self._unknown_id = ""
        self._unknown_routes: set[str] = set()
        self._joined_ids: tuple[str, str] | None = None
        self._time_count = 0
        self._has_seconds = False
        # The days measured against another date's timetable, by cause, and the first of each.
        self._other_plans: Counter[str] = Counter()
        self._first_other_plan: dict[str, str] = {}

    def add_day(self, day: DayOfCalls) -> None:
        for trip in day.trips:
            self._trip_count += 1
            is_timed = any(call.planned_s is not None for call in trip.calls)
            if cause := self._cause(trip.trip_id, is_timed):
                self._unmatched[cause] += 1
        self._check_plan(day)
        times_s = [t for _, call in day.calls() for t in (call.arrival_s, call.departure_s) if t]
        self._time_count += len(times_s)
        self._has_seconds |= any(time_s % 60 for time_s in times_s)

    def add_routes(self, route_ids: Iterable[str]) -> None:
        """The routes that a table gives for the rows that were used."""
        for route_id in sorted(set(route_ids) - {""}):
            is_listed = len(self._unknown_routes) < _MOST_NAMES_LISTED
            if is_listed and not self._names.is_own_route(route_id):
                self._unknown_routes.add(route_id[:60])

    def add_other_ids(self, other_ids: Mapping[str, str]) -> None:
        """The ids that the core has taken for those of another train."""
        self._joined_ids = self._joined_ids or next(iter(other_ids.items()), None)

    def notes(self, service: ServiceIndicators, rejected: Counter[str]) -> Iterator[str]:
        if self._joined_ids or rejected["coupled_unit"]:
            example = (
                ", such as {!r} and {!r},".format(*self._joined_ids) if self._joined_ids else ""
            )
            yield f"Vehicle ids that ran one trip together or in turn{example} count as one train."
        if 2 * self._unmatched.total() > self._trip_count:
            yield self._few_matched()
        for cause, count in self._other_plans.items():
            first = self._first_other_plan[cause]
            yield f"The timetable has {cause} on {count:,} of the log's days. {first}"
        if self._unknown_routes:
            own = sorted(set(self._line.timetable.route_ids.values()))
            yield (
                f"The log's route_id is {_listed(sorted(self._unknown_routes))}, and the line's is "
                f"{_listed(own)}. Its trains at the line's stops were counted all the same."
            )
        if self._time_count >= _FEWEST_TIMES and not self._has_seconds:
            yield (
                "Every actual time is on a whole minute, as when a spreadsheet has dropped the "
                "seconds. Each headway, dwell and delay may be up to a minute out."
            )
        if stop_ids := service.unreported_stop_ids():
            names = [f"{stop_id} ({self._line.stops[stop_id].name})" for stop_id in stop_ids]
            yield f"No call was reported at {_listed(names)}, though trains were due."

    def _check_plan(self, day: DayOfCalls) -> None:
        timetable = self._line.timetable
        planned = planned_date(timetable, day)
        if planned == day.date or has_own_plan(self._line, day):
            return
        cause = "other trips than those that ran" if timetable.trips_on(day.date) else "no trips"
        services = _listed(sorted(timetable.services_on(planned)))
        self._other_plans[cause] += 1
        self._first_other_plan.setdefault(
            cause,
            f"Waits on {day.date} are measured against the trips of {planned:%A} {planned} "
            f"(service {services}).",
        )

    def _cause(self, trip_id: str, is_timed: bool) -> str | None:
        if trip_id in self._line.timetable.trips:
            return None if is_timed else "are over three hours off their time; check the time zone"
        if not trip_id:
            return "have no trip id"
        if trip_id in self._names.templates:
            return "name an entry of frequencies.txt, and no start time"
        self._unknown_id = self._unknown_id or trip_id[:60]
        own_id = next(iter(self._line.timetable.trips))
        return f"have ids such as {self._unknown_id!r}, and the timetable's are such as {own_id!r}"

    def _few_matched(self) -> str:
        matched = self._trip_count - self._unmatched.total()
        causes = "; ".join(f"{count:,} {cause}" for cause, count in self._unmatched.most_common())
        return (
            f"{f'Only {matched:,}' if matched else 'None'} of the log's {self._trip_count:,} trips "
            f"matched the timetable: {causes}. Those are regulated by headway, and have no delay "
            "unless the log gives their scheduled times."
        )


def _listed(names: list[str]) -> str:
    unlisted = len(names) - _MOST_NAMES_LISTED
    return ", ".join(names[:_MOST_NAMES_LISTED]) + (f" and {unlisted} more" if unlisted > 0 else "")
