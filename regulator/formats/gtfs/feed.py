"""The part of a GTFS feed that one line uses, with its times as the feed gave them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from regulator.line.timetable import Calendar

Point = tuple[float, float]  # latitude and longitude, in degrees
Pair = tuple[str, str]  # the stop ids at the two ends of a section

# Values of `location_type`.
PLATFORM, BOARDING_AREA = 0, 4
# A table that an import adds to GTFS. It holds `Feed.other_trips`.
OTHER_TRIPS = "other_trips"


@dataclass(frozen=True, slots=True)
class Agency:
    name: str
    url: str
    zone: ZoneInfo


@dataclass(frozen=True, slots=True)
class Route:
    id: str
    short_name: str
    long_name: str
    type: str


@dataclass(frozen=True, slots=True)
class Place:
    """A row of stops.txt."""

    id: str
    name: str
    point: Point | None
    location_type: int
    parent_id: str


@dataclass(frozen=True, slots=True)
class Call:
    stop_id: str
    sequence: int
    arrival_s: int
    departure_s: int
    distance: float | None  # shape_dist_traveled, in the feed's own unit
    timed: bool = True  # False where the feed left the times blank, and they are interpolated
    last_sequence: int | None = None  # of a layover that the feed gives as several rows


@dataclass(frozen=True, slots=True, order=True)
class Frequency:
    start_s: int
    end_s: int
    headway_s: int
    exact: bool

    @property
    def starts_s(self) -> range:
        return range(self.start_s, self.end_s, self.headway_s)


@dataclass(frozen=True, slots=True)
class FeedTrip:
    id: str
    route_id: str
    service_id: str
    direction_id: int | None
    calls: tuple[Call, ...] = ()
    frequencies: tuple[Frequency, ...] = ()
    block_id: str = ""
    shape_id: str = ""
    headsign: str = ""
    published_direction_id: int | None = None  # the feed's own, which live feeds and logs repeat

    @property
    def stop_ids(self) -> tuple[str, ...]:
        return tuple(call.stop_id for call in self.calls)


@dataclass(frozen=True)
class Feed:
    agency: Agency
    routes: tuple[Route, ...]
    # The stops that are called at, their stations, and those stations' other platforms.
    places: Mapping[str, Place]
    station_ids: Mapping[str, str]  # by platform
    trips: tuple[FeedTrip, ...]  # each with a direction and two calls or more
    services: Mapping[str, Calendar]
    shapes: Mapping[str, tuple[Point, ...]]
    # The route of each trip that uses these stops and is another route's or takes no passengers.
    other_trips: Mapping[str, str] = field(default_factory=dict)

    def station_name(self, stop_id: str) -> str:
        return self.places.get(self.station_ids[stop_id], self.places[stop_id]).name
