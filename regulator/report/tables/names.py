"""What stops, sections and directions are called in results."""

from collections import Counter

from regulator.indicators.running_times import StationPair
from regulator.line.model import Line

# Of a direction's trips. A branch's end is named, and the depot's station is not.
_LEAST_SHARE_OF_TRIPS = 0.25


def stop_name(line: Line, stop_id: str) -> str:
    """A log may name the station and not the platform."""
    return line.stops[stop_id].name if stop_id in line.stops else line.network.station_name(stop_id)


def section_name(line: Line, pair: StationPair) -> str:
    ends = (pair.from_station_id, pair.to_station_id)
    return " → ".join(line.network.station_name(station_id) for station_id in ends)


def direction_name(line: Line, direction_id: int | None) -> str:
    """Such as "towards Bowdoin". Both ways round a circle end alike, so its second stop is used."""
    if direction_id is None:
        return "in an unknown direction"
    ends: Counter[str] = Counter()
    for pattern in line.network.pattern_of.values():
        stations = [station_id for station_id, way in pattern.platforms if way == direction_id]
        if stations:
            is_lap = len(stations) > 2 and stations[0] == stations[-1]
            ends[stations[1 if is_lap else -1]] += 1
    names = [
        line.network.station_name(station_id)
        for rank, (station_id, trips) in enumerate(ends.most_common())
        if not rank or trips >= _LEAST_SHARE_OF_TRIPS * ends.total()
    ]
    return f"towards {' or '.join(names)}" if names else f"in direction {direction_id}"
