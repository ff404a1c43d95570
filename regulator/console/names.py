"""Writes times and places as an operator reads them."""

from datetime import datetime

from regulator.line.model import Line
from regulator.line.network import Platform


def clock_text(line: Line, time_s: float) -> str:
    return f"{datetime.fromtimestamp(time_s, line.timetable.zone):%H:%M:%S}"


def towards(line: Line, platform: Platform) -> str | None:
    """Name where most trains from the platform go, or the next station on a circle."""
    if (way := line.network.way_from(platform)) is None:
        return None
    platforms, index = way[0].platforms, way[1]
    is_round_trip = platforms[0][0] == platforms[-1][0]
    return line.network.station_name(platforms[index + 1 if is_round_trip else -1][0])
