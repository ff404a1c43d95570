"""A real day that the rules were not tuned on: Boston's Mattapan Line, on its own timetable.

The MBTA's log gives each call's timetabled time, so the timetable is made of the trips that ran.
Coordinates are invented.
"""

import atexit
import shutil
import tempfile
from collections import defaultdict
from functools import cache
from pathlib import Path

import pyarrow.parquet as parquet

from regulator.files.clock import clock_text
from regulator.formats.line_folder.importing import import_gtfs
from tests.support.lines import write_feed
from tests.support.needs import shared_data

LOG = "mbta/lamp_2024-02-07.parquet"
_ROUTE = "Mattapan"
_STATIONS = 8
_SPACING_DEGREES = 0.0053  # 590 m, for a line of 4.1 km
_UNREPORTED = {"stop_id": "70276", "parent_station": "place-matt"}


@cache
def imported():
    trips, stops = defaultdict(dict), {}
    for row in parquet.read_table(
        shared_data(LOG), filters=[("route_id", "=", _ROUTE)]
    ).to_pylist():
        if not row["trip_id"].startswith("ADDED"):
            trips[row["trip_id"], int(row["direction_id"])][row["stop_sequence"]] = row
    times = [("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence")]
    for (trip_id, way), calls in trips.items():
        if 1 not in calls:
            start_s = calls[2]["scheduled_arrival_time"] - calls[2]["scheduled_travel_time"]
            first = _UNREPORTED if way else {"stop_id": "70261", "parent_station": "place-asmnl"}
            calls[1] = first | {"scheduled_arrival_time": start_s}
        for number, call in sorted(calls.items()):
            time = clock_text(call["scheduled_arrival_time"])
            times.append((trip_id, time, time, call["stop_id"], number))
            latitude = _SPACING_DEGREES * (_STATIONS + 1 - number if way else number)
            stops[call["parent_station"]] = latitude, 10, 1, ""
            stops[call["stop_id"]] = latitude, 10, 0, call["parent_station"]
    scratch = Path(tempfile.mkdtemp(prefix="regulator-line-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    feed = write_feed(
        scratch / "feed",
        zone="America/New_York",
        routes=[("route_id", "route_short_name", "route_type"), (_ROUTE, _ROUTE, 0)],
        stops=[
            ("stop_id", "stop_name", "stop_lat", "stop_lon", "location_type", "parent_station"),
            *((stop_id, stop_id, *rest) for stop_id, rest in stops.items()),
        ],
        trips_table=[
            ("route_id", "service_id", "trip_id", "direction_id"),
            *((_ROUTE, "all", *trip) for trip in trips),
        ],
        stop_times=times,
    )
    import_gtfs(feed, [_ROUTE], "mattapan", scratch / "mattapan")
    return scratch / "mattapan"
