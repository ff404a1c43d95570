"""Lines for tests: the real feeds imported once, and small made-up ones."""

import atexit
import csv
import shutil
import tempfile
from functools import cache
from pathlib import Path

from regulator.files.clock import clock_text
from regulator.formats.line_folder.importing import import_gtfs
from tests.support.needs import shared_data

FEEDS = {
    "blue": ("mbta/gtfs", "Blue"),
    "red": ("gtfs/hyderabad_hmrl.zip", "RED"),
    "hyderabad_blue": ("gtfs/hyderabad_hmrl.zip", "BLUE"),
    "sao_paulo": ("gtfs/sao_paulo_spo_gtfs.zip", "METRÔ L5"),
    "trensurb": ("gtfs/porto_alegre_trensurb.zip", "LINHA1"),
    "bart": ("gtfs/bart.zip", "03"),
}
_MORE_DAYS = ["blue-2014-02-04", "blue-2016-07-07", "blue-2016-07-10", "blue-2016-07-12"]
_MORE_DAYS += ["orange-2014-02-04"]
REAL_DAYS = {"blue": "mbta/stop_visits_2024-02-07.csv"}  # the log, by the name of its line
REAL_DAYS |= {name: f"days/{name}/stop_visits.csv" for name in _MORE_DAYS}
_DEGREES_PER_KM = 1000 / 111_195


@cache
def imported(name):
    """The folder of one of `FEEDS` or `REAL_DAYS`, with that id. It is shared: copy it to edit."""
    feed, route = (f"days/{name}/gtfs", "R") if name in _MORE_DAYS else FEEDS[name]
    scratch = Path(tempfile.mkdtemp(prefix="regulator-line-"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    import_gtfs(shared_data(feed), [route], name, scratch / name)
    return scratch / name


def write_feed(folder, trips=None, *, run_s=80, dwell_s=20, zone="UTC", **tables):
    """Writes route "R" as a GTFS folder that runs every day of 2020 to 2039, and returns it.

    `trips` maps a trip id to (direction id, first departure in seconds, stop ids). By default three
    run each way between A and D from 08:00, five minutes apart. Stops lie 1 km apart, in the order
    of their first mention. A keyword such as `stop_times="trip_id,..."` gives that table's text
    instead, and None leaves it out. For trips.txt the keyword is `trips_table`.
    """
    trips = trips or {
        f"{name}{n}": (direction_id, 8 * 3600 + 300 * n, stop_ids)
        for direction_id, (name, stop_ids) in enumerate([("out", "ABCD"), ("back", "DCBA")])
        for n in range(3)
    }
    stop_ids = dict.fromkeys(stop_id for _, _, calls in trips.values() for stop_id in calls)
    defaults = {
        "agency": f"agency_name,agency_url,agency_timezone\nMetro,https://example.org,{zone}\n",
        "routes": "route_id,route_short_name,route_long_name,route_type\nR,1,Test Line,1\n",
        "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
        "start_date,end_date\nall,1,1,1,1,1,1,1,20200101,20391231\n",
        "stops": [
            ("stop_id", "stop_name", "stop_lat", "stop_lon"),
            *((s, f"Stop {s}", n * _DEGREES_PER_KM, 10) for n, s in enumerate(stop_ids)),
        ],
        "trips_table": [
            ("route_id", "service_id", "trip_id", "direction_id"),
            *(("R", "all", trip_id, trip[0]) for trip_id, trip in trips.items()),
        ],
        "stop_times": [
            ("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"),
            *_stop_times(trips, run_s, dwell_s),
        ],
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in (defaults | tables).items():
        if content is not None:
            write_table(folder / f"{name.removesuffix('_table')}.txt", content)
    return folder


def write_line(folder, settings="", trips=None, **feed):
    """Writes a line folder with id "test" round `write_feed`; `settings` is more of line.toml."""
    write_feed(folder / "gtfs", trips, **feed)
    (folder / "line.toml").write_text(f'format = 1\nid = "test"\n{settings}', encoding="utf-8")
    return folder


def write_flushing_line(folder):
    """New York's 7 line: its stop ids, with made-up places and times."""
    stations = [number for number in range(701, 727) if number not in (703, 704, 717, 722)]
    stops = [("stop_id", "stop_name", "stop_lat", "stop_lon", "location_type", "parent_station")]
    for index, number in enumerate(stations):
        stops.append((number, number, index / 120, 10, 1, ""))
        stops += [(f"{number}{way}", number, index / 120, 10, 0, number) for way in "NS"]
    ways = {"N": stations[::-1], "S": stations}
    trips = {
        f"{way}{n}": (int(way == "S"), 10 * 3600 + 300 * n, [f"{each}{way}" for each in order])
        for way, order in ways.items()
        for n in range(24)
    }
    return write_line(
        folder,
        trips=trips,
        zone="America/New_York",
        stops=stops,
        **route_tables("7", trips),
    )


def route_tables(route_id, trips):
    return {
        "routes": f"route_id,route_long_name,route_type\n{route_id},Line,1\n",
        "trips_table": [
            ("route_id", "service_id", "trip_id", "direction_id"),
            *((route_id, "all", trip_id, trip[0]) for trip_id, trip in trips.items()),
        ],
    }


def write_table(path, text_or_rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        if isinstance(text_or_rows, str):
            file.write(text_or_rows)
        else:
            csv.writer(file).writerows(text_or_rows)


def _stop_times(trips, run_s, dwell_s):
    for trip_id, (_, start_s, stop_ids) in trips.items():
        for n, stop_id in enumerate(stop_ids):
            departure_s = start_s + n * (run_s + dwell_s)
            arrival_s = departure_s - dwell_s if n else departure_s
            yield trip_id, clock_text(arrival_s), clock_text(departure_s), stop_id, n + 1
