"""When other routes' trains enter a line's sections on its usual day, which uses their capacity."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from regulator.errors import InputError
from regulator.files.clock import clock_text
from regulator.files.table import TableOptions, read_table
from regulator.files.table_data import Table, csv_text
from regulator.formats.gtfs.feed import Feed, Pair
from regulator.formats.gtfs.notes import Notes
from regulator.formats.gtfs.read import read_feed
from regulator.formats.gtfs.routes import on_rails
from regulator.line.model import Line
from regulator.line.trip_names import TripNames

OTHER_DEPARTURES = "other_departures.txt"  # in the line's gtfs/
_COLUMNS = ("from_stop_id", "to_stop_id", "departure_time")


def other_departures_text(feed_path: Path, line: Line, options: TableOptions) -> str:
    """The table as CSV. Blank if no other route calls at the line's stops, or can be read."""
    if not (route_ids := sorted(TripNames(line.timetable).other_route_ids)):
        return ""
    try:
        others = read_feed(feed_path, route_ids, Notes(), options)
    except InputError:  # a fault in another route must not stop this one's import
        return ""
    return csv_text(Table("", _COLUMNS, list(_rows(others, line))))


def _rows(others: Feed, line: Line) -> Iterator[tuple[str, str, str]]:
    day = line.timetable.usual_day()
    rail_ids = {route.id for route in others.routes if on_rails(route.type)}
    for trip in others.trips:
        if trip.route_id in rail_ids and others.services[trip.service_id].runs_on(day):
            first_s = trip.calls[0].departure_s
            starts_s = {s for frequency in trip.frequencies for s in frequency.starts_s}
            for call, following in zip(trip.calls, trip.calls[1:], strict=False):
                if (pair := (call.stop_id, following.stop_id)) in line.sections:
                    for start_s in sorted(starts_s or [first_s]):
                        yield (*pair, clock_text(start_s + call.departure_s - first_s))


def read_other_departures_s(path: Path) -> dict[Pair, list[float]]:
    departures_s = defaultdict(list)
    for row in read_table(path, _COLUMNS):
        pair = row.text("from_stop_id"), row.text("to_stop_id")
        departures_s[pair].append(row.clock_s("departure_time"))
    return departures_s
