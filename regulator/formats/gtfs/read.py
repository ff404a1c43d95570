"""Reads the part of a GTFS feed that one line uses, and finds broken references in a feed."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from regulator.errors import InputError
from regulator.files.source import Progress
from regulator.files.table import DETECT, TableOptions
from regulator.formats.gtfs.calls import tidy_calls
from regulator.formats.gtfs.directions import with_directions
from regulator.formats.gtfs.feed import Call, Feed, FeedTrip, Point, Route
from regulator.formats.gtfs.notes import Notes
from regulator.formats.gtfs.routes import read_routes
from regulator.formats.gtfs.services import read_services
from regulator.formats.gtfs.stops import Places, station_ids, with_sides_joined
from regulator.formats.gtfs.tables import Tables, point
from regulator.formats.gtfs.trips import read_calls, read_frequencies, read_other_trips, read_trips

# Several times the longest metro line's, with both directions' platforms and every branch.
MAX_STOPS = MAX_SECTIONS = MAX_STOPPING_PATTERNS = 1000
# A table's column, and the table and column where each of its values should be found.
_REFERENCES = (
    ("trips", "route_id", "routes", "route_id"),
    ("stop_times", "trip_id", "trips", "trip_id"),
    ("frequencies", "trip_id", "trips", "trip_id"),
    ("calendar_dates", "service_id", "trips", "service_id"),
    ("stops", "parent_station", "stops", "stop_id"),
)


def read_feed(
    path: Path,
    route_names: Sequence[str],
    notes: Notes,
    options: TableOptions = DETECT,
    progress: Progress | None = None,
    *,
    keeps_empty_trips: bool = False,
) -> Feed:
    """The routes with these ids or names, or all of them if there are no names.

    A value that cannot be read is refused. A trip that no train could run is left out, and noted.
    """
    tables = Tables(path, options)
    agency, routes = read_routes(tables, route_names)
    listed = read_trips(tables, routes, notes)
    services = read_services(tables, {trip.service_id for trip in listed.values()})
    for trip in listed.values():
        if trip.service_id not in services:
            notes.warn("Trips were left out whose service runs on no day", trip.service_id)
    running = [trip for trip in listed.values() if trip.service_id in services]

    all_places = Places(tables)
    calls, empty_ids = read_calls(tables, [t.id for t in running], all_places, _half(progress, 0))
    empty = {} if keeps_empty_trips else {each: listed[each].route_id for each in empty_ids}
    calls = {trip_id: found for trip_id, found in calls.items() if trip_id not in empty}
    if empty:
        notes.assume("Trips that nobody may board are no part of the plan", *empty)
    trips = _with_calls(tables, running, calls, all_places, notes)
    if not trips:
        raise InputError(
            " ".join([f"{path}: {_no_trips(routes)}", *notes.warnings, *notes.assumed])
        )
    called = {call.stop_id for trip in trips for call in trip.calls}
    places = all_places.around(called)
    patterns = {trip.stop_ids for trip in trips}
    stations = with_sides_joined(station_ids(places, called), places, patterns, notes)
    return Feed(
        agency=agency,
        routes=routes,
        places=places,
        station_ids=stations,
        trips=with_directions(trips, stations, notes),
        services={name: services[name] for name in sorted({trip.service_id for trip in trips})},
        shapes=_read_shapes(tables, {trip.shape_id for trip in trips} - {""}),
        other_trips=read_other_trips(tables, routes, places, _half(progress, 1)) | empty,
    )


def _half(progress: Progress | None, number: int) -> Progress | None:
    """stop_times.txt is read twice: for the line's trips, then for the others at its stops."""
    return progress and (lambda fraction: progress((number + fraction) / 2))


def _no_trips(routes: Sequence[Route]) -> str:
    return f"route {', '.join(repr(route.id) for route in routes)} has no trips that can be run."


def _with_calls(
    tables: Tables,
    trips: Sequence[FeedTrip],
    calls: Mapping[str, Sequence[Call]],
    all_places: Places,
    notes: Notes,
) -> list[FeedTrip]:
    patterns = {tuple(call.stop_id for call in found) for found in calls.values()}
    called = {stop_id for pattern in patterns for stop_id in pattern}
    sections = {pair for pattern in patterns for pair in pairwise(pattern)}
    for count, limit, noun in (
        (len(called), MAX_STOPS, "stops"),
        (len(sections), MAX_SECTIONS, "sections"),
        (len(patterns), MAX_STOPPING_PATTERNS, "stopping patterns"),
    ):
        if count > limit:
            raise InputError(f"{tables.name}: {count:,} {noun}; a line is limited to {limit:,}")
    places = all_places.around(called)
    frequencies = read_frequencies(tables, calls)
    return [
        replace(trip, calls=tidy, frequencies=frequencies.get(trip.id, ()))
        for trip in trips
        if trip.id in calls and (tidy := tidy_calls(trip.id, calls[trip.id], places, notes))
    ]


def _read_shapes(tables: Tables, shape_ids: Collection[str]) -> dict[str, tuple[Point, ...]]:
    if not shape_ids:
        return {}
    shapes: dict[str, dict[int, Point]] = defaultdict(dict)
    columns = ("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence")
    for row in tables.rows_if_any("shapes", columns):
        shape_id = row.text("shape_id")
        if shape_id in shape_ids and (at := point(row, "shape_pt_lat", "shape_pt_lon")):
            shapes[shape_id][row.integer("shape_pt_sequence")] = at
    return {key: tuple(points[n] for n in sorted(points)) for key, points in shapes.items()}


def note_strays(path: Path, notes: Notes) -> None:
    """Warn of rows that refer to an id that the feed lacks. Reading skips such rows."""
    tables = Tables(path, DETECT)
    for table, column, target, key in _REFERENCES:
        known = {"", *(row.text(key) for row in tables.rows(target, [key]))}
        for row in tables.rows_if_any(table, [key]):
            if (value := row.text(column)) not in known:
                notes.warn(f"{table}.txt has a {column} that {target}.txt lacks", value)
