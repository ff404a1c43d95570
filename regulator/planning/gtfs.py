"""Writes planned trips as a GTFS folder that `import gtfs` reads back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from regulator.errors import InputError
from regulator.files.source import naming_errors
from regulator.formats.gtfs.distances import METRES_PER_DEGREE, USUAL_SPEED_MS
from regulator.formats.gtfs.feed import PLATFORM, Agency, Call, Feed, FeedTrip, Place, Point, Route
from regulator.formats.gtfs.write import write_feed
from regulator.formats.line_folder.folder import Folder
from regulator.line.timetable import DAY_S, Calendar

_ID = "plan"  # of the service, and of the route where no line gives one
_RAIL = "2"
_MADE_UP_URL = "https://example.org"
_MADE_UP_ORIGIN = (0.0, -30.0)  # at sea, so that nobody takes it for a place
_EVERY_DAY = Calendar(frozenset(range(7)), date(2000, 1, 1), date(2099, 12, 31))


class PlannedCall(NamedTuple):
    stop_id: str
    arrival_s: int
    departure_s: int
    distance_m: float | None = None


@dataclass(frozen=True)
class PlannedTrip:
    id: str
    direction_id: int
    calls: Sequence[PlannedCall]
    block_id: str = ""


def check_gtfs_folder(path: Path | None) -> None:
    """Refuses an existing path, so that no feed is overwritten or mixed with another."""
    with naming_errors(str(path)):
        if path and (path.exists() or path.is_symlink()):
            raise InputError(f"{path}: this already exists, and --gtfs needs a new folder")


def write_gtfs(
    path: Path,
    name: str,
    trips: Sequence[PlannedTrip],
    line: Folder | None = None,
    day: date | None = None,
) -> None:
    """A line gives the agency, route and stops. Otherwise what GTFS requires is made up."""
    if line:
        feed = line.completed.feed
    else:
        feed = Feed(
            agency=Agency(name, _MADE_UP_URL, ZoneInfo("UTC")),
            routes=(Route(_ID, "", name, _RAIL),),
            places={stop: Place(stop, stop, at, PLATFORM, "") for stop, at in _points(trips)},
            station_ids={},
            trips=(),
            services={},
            shapes={},
        )
    # GTFS has no negative times, so a plan that starts before midnight counts from the day before.
    shift_s = DAY_S if any(trip.calls[0].arrival_s < 0 for trip in trips) else 0
    route = feed.routes[0]
    planned = replace(
        feed,
        routes=(route,),
        trips=tuple(_feed_trip(trip, route, shift_s) for trip in trips if len(trip.calls) > 1),
        services={_ID: Calendar(added=frozenset([day])) if day else _EVERY_DAY},
        shapes={},
    )
    with naming_errors(str(path)):
        write_feed(planned, path)


def _points(trips: Sequence[PlannedTrip]) -> Iterator[tuple[str, Point]]:
    """The stops along the equator, as far apart as the plan's distances or else its times say."""
    along_m: dict[str, float] = {}
    for trip in sorted(trips, key=lambda trip: -len(trip.calls)):
        way = 1 - 2 * trip.direction_id
        offsets_m: dict[str, float] = {}
        for call in trip.calls:
            by_time_m = (call.arrival_s - trip.calls[0].arrival_s) * USUAL_SPEED_MS
            offsets_m[call.stop_id] = offsets_m.get(
                call.stop_id, way * (by_time_m if call.distance_m is None else call.distance_m)
            )
        start_m = next((along_m[s] - at_m for s, at_m in offsets_m.items() if s in along_m), 0.0)
        along_m = {stop_id: start_m + at_m for stop_id, at_m in offsets_m.items()} | along_m
    latitude, longitude = _MADE_UP_ORIGIN
    for stop_id, at_m in along_m.items():
        yield (
            stop_id,
            (latitude, round((longitude + at_m / METRES_PER_DEGREE + 180) % 360 - 180, 6)),
        )


def _feed_trip(trip: PlannedTrip, route: Route, shift_s: int) -> FeedTrip:
    calls = tuple(
        Call(stop_id, sequence, arrival_s + shift_s, departure_s + shift_s, distance_m)
        for sequence, (stop_id, arrival_s, departure_s, distance_m) in enumerate(trip.calls, 1)
    )
    return FeedTrip(trip.id, route.id, _ID, trip.direction_id, calls, block_id=trip.block_id)
