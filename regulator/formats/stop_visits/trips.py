"""Names each visit's timetabled trip, and drops the trains that are not in the line's service."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from regulator.files.table import TableOptions, read_table
from regulator.formats.stop_visits.rows import direction_id_in, id_in, start_s_in
from regulator.formats.stop_visits.visit import Visit
from regulator.line.timetable import Timetable
from regulator.line.trip_names import TripNames

# Years of a line's, at about 300 bytes each.
MAX_TRIPS_PERFORMED = 1_000_000
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".parquet", ".xlsx")
_EXTRAS = ("added", "duplicated")
_NOT_IN_SERVICE = ("deadhead", "layover", "pullout", "pullin", "extra pull", "other not in service")


class PerformedTrip(NamedTuple):
    scheduled_id: str
    route_id: str
    vehicle_id: str
    direction_id: int | None
    start_s: float | None
    is_in_service: bool
    is_extra: bool


PerformedTrips = Mapping[tuple[date, str], PerformedTrip]


def trips_performed_beside(path: Path) -> Path | None:
    """TIDES's table of trips: named as the visits' file is, or else plainly."""
    if not path.is_file():
        return None
    files = sorted(each for each in path.parent.glob("*") if each.suffix.lower() in _TABLE_SUFFIXES)
    by_stem = {_stem(each): each for each in files}
    by_stem.pop(_stem(path), None)
    own = by_stem.get(_stem(path).replace("stop_visits", "trips_performed"))
    return own or by_stem.get("trips_performed")


def _stem(path: Path) -> str:
    return path.name.lower().partition(".")[0]


def read_trips_performed(path: Path, timetable: Timetable, options: TableOptions) -> PerformedTrips:
    trips = {}
    for row in read_table(path, ("service_date", "trip_id_performed"), options=options):
        day = row.date("service_date")
        trips[day, id_in(row, "trip_id_performed")] = PerformedTrip(
            id_in(row, "trip_id_scheduled"),
            id_in(row, "route_id"),
            id_in(row, "vehicle_id"),
            direction_id_in(row),
            start_s_in(row, "schedule_trip_start", day, timetable),
            not row.text("trip_type").lower().startswith(_NOT_IN_SERVICE),
            row.text("schedule_relationship").lower() in _EXTRAS,
        )
        if len(trips) > MAX_TRIPS_PERFORMED:
            raise row.error(f"more than the limit of {MAX_TRIPS_PERFORMED:,} trips")
    return trips


def own_visits(
    visits: Iterable[Visit], performed: PerformedTrips, names: TripNames, skipped: Counter[str]
) -> Iterator[Visit]:
    """One day's visits by the line's own trains, under the timetable's trip ids and directions."""
    trips = defaultdict(list)
    for visit in _with_performed(visits, performed, skipped):
        trips[visit.trip_id, visit.route_id, visit.start_s, visit.direction_id].append(visit)
    named = {trip_id for trip_id, *_ in trips}
    # A log of one line may call it by a name that the feed does not have.
    knows_routes = any(names.is_own_route(route_id) for _, route_id, *_ in trips)
    for (trip_id, route_id, start_s, published_id), calls in trips.items():
        if not knows_routes and route_id not in names.other_route_ids:
            route_id = ""
        if reason := names.exclusion(trip_id, route_id):
            skipped[reason] += len(calls)
            continue
        first = calls[0]
        trip = names.find(trip_id, first.time_s)
        if trip is None and start_s is not None and not first.is_extra:
            trip = names.find_by_start(
                first.service_date, start_s, route_id, published_id, first.stop_id
            )
        if trip and trip.id not in named:  # or else this is an extra train
            trip_id = trip.id
        direction_id = names.direction(route_id, published_id)
        if (trip_id, direction_id) == (first.trip_id, published_id):
            yield from calls
        else:
            yield from (replace(each, trip_id=trip_id, direction_id=direction_id) for each in calls)


def _with_performed(
    visits: Iterable[Visit], performed: PerformedTrips, skipped: Counter[str]
) -> Iterator[Visit]:
    for visit in visits:
        trip = performed.get((visit.service_date, visit.performed_id or visit.trip_id))
        if trip is None:
            yield visit
        elif not trip.is_in_service:
            skipped["not_in_service"] += 1
        else:
            yield replace(
                visit,
                trip_id=trip.scheduled_id or visit.trip_id,
                performed_id=visit.performed_id or visit.trip_id,
                is_extra=visit.is_extra or trip.is_extra,
                route_id=visit.route_id or trip.route_id,
                vehicle_id=visit.vehicle_id or trip.vehicle_id,
                direction_id=visit.direction_id if trip.direction_id is None else trip.direction_id,
                start_s=visit.start_s if trip.start_s is None else trip.start_s,
            )
