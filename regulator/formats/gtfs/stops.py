"""Reads stops.txt, and groups platforms into stations."""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations, pairwise

from regulator.files.table import Row
from regulator.formats.gtfs.distances import straight_m
from regulator.formats.gtfs.feed import BOARDING_AREA, PLATFORM, Place
from regulator.formats.gtfs.notes import Notes
from regulator.formats.gtfs.tables import Tables, choice, point

# Longer than a platform and shorter than a section. Cities do repeat a name along one line.
_WIDEST_STATION_M = 300.0
# No two stations are this close, so what follows a dash or a bracket in the name is the platform.
_WIDEST_CONCOURSE_M = 100.0
_LONGEST_PLATFORM_M = 200.0
_PLATFORM_SUFFIX = re.compile(
    r"\W+((north|south|east|west|in|out)bound(\W+platform)?"
    r"|(platform|track|bay|stand|berth|plataforma|and[eé]n|v[ií]a|quai|voie|gleis|binario|spoor)"
    r"\W+\w{1,2})\W*$"
)
_QUALIFIER = re.compile(r"\s[-–—/]\s|[(\[,:]")
_LONGEST_COMPARED_NAME = 200


class Places:
    """The rows of stops.txt. A feed may hold a country's, so only those used are parsed."""

    def __init__(self, tables: Tables) -> None:
        self._rows: dict[str, Row] = {}
        for row in tables.rows("stops", ("stop_id",)):
            self._rows.setdefault(row.text("stop_id"), row)
        self._rows.pop("", None)

    def platform_id(self, stop_id: str) -> str | None:
        """The stop itself, or a boarding area's platform; None if the feed has no such stop."""
        if (row := self._rows.get(stop_id)) is None:
            return None
        parent_id = row.text("parent_station")
        in_platform = _location_type(row) == BOARDING_AREA and parent_id in self._rows
        return parent_id if in_platform else stop_id

    def around(self, stop_ids: Collection[str]) -> dict[str, Place]:
        """These stops, their stations, and those stations' other platforms."""
        stations = {self._rows[s].text("parent_station") or s for s in stop_ids}
        return {
            stop_id: self._place(row)
            for stop_id, row in self._rows.items()
            if stop_id in stop_ids
            or stop_id in stations
            or (row.text("parent_station") in stations and _location_type(row) == PLATFORM)
        }

    def _place(self, row: Row) -> Place:
        parent = self._rows.get(row.text("parent_station"), row)
        return Place(
            id=row.text("stop_id"),
            name=row.text("stop_name") or parent.text("stop_name") or row.text("stop_id"),
            point=point(row, "stop_lat", "stop_lon") or point(parent, "stop_lat", "stop_lon"),
            location_type=_location_type(row),
            parent_id=row.text("parent_station"),
        )


def _location_type(row: Row) -> int:
    return choice(row, "location_type", range(BOARDING_AREA + 1), blank=PLATFORM)


def station_ids(places: Mapping[str, Place], called: Collection[str]) -> dict[str, str]:
    """The station of each stop that is called at, and of those stations' other platforms.

    Stops with no parent that share a name and a place are one station, under their least id.
    """
    stations = {}
    parentless: list[tuple[Place, str, str]] = []
    for place in (places[stop_id] for stop_id in sorted(called)):
        if place.parent_id:
            stations[place.id] = place.parent_id
            continue
        name = _PLATFORM_SUFFIX.sub("", place.name[:_LONGEST_COMPARED_NAME].casefold())
        stem = _QUALIFIER.split(name)[0].strip()
        stations[place.id] = next(
            (
                stations[other.id]
                for other, other_name, other_stem in parentless
                if (name == other_name and _apart_m(place, other, 0) <= _WIDEST_STATION_M)
                or (stem == other_stem and _apart_m(place, other, math.inf) <= _WIDEST_CONCOURSE_M)
            ),
            place.id,
        )
        parentless.append((place, name, stem))
    served = set(stations.values())
    siblings = {
        place.id: place.parent_id
        for place in places.values()
        if place.location_type == PLATFORM and place.parent_id in served
    }
    return stations | siblings


def with_sides_joined(
    stations: Mapping[str, str],
    places: Mapping[str, Place],
    patterns: Collection[Sequence[str]],
    notes: Notes,
) -> dict[str, str]:
    """Joins the two sides of a station that has no parent, and another name on each side.

    They are near each other, trains pass each in one direction only, and no trip calls at both.
    """
    paths = [[stations[stop_id] for stop_id in pattern] for pattern in patterns]
    sections = {pair for path in paths for pair in pairwise(path)}
    both_ways = {start for start, end in sections if (end, start) in sections}
    passed_by: dict[str, set[int]] = defaultdict(set)
    for number, path in enumerate(paths):
        for station_id in set(path) - both_ways:
            if stations.get(station_id) == station_id and not places[station_id].parent_id:
                passed_by[station_id].add(number)
    pairs = sorted(
        (apart_m, one, other)
        for one, other in combinations(sorted(passed_by), 2)
        if passed_by[one].isdisjoint(passed_by[other])
        and (apart_m := _apart_m(places[one], places[other], math.inf)) <= _WIDEST_STATION_M
    )
    joined: dict[str, str] = {}
    for apart_m, one, other in pairs:
        if one in joined or other in joined:
            continue
        names = f"{places[one].name} and {places[other].name} ({apart_m:.0f} m)"
        if apart_m <= _LONGEST_PLATFORM_M:
            joined[one] = joined[other] = one
            notes.assume("Nearby stops that each serve one direction are one station", names)
        else:
            notes.warn(
                "Nearby stops that each serve one direction may need a parent_station", names
            )
    return {stop_id: joined.get(station_id, station_id) for stop_id, station_id in stations.items()}


def _apart_m(one: Place, other: Place, unknown_m: float) -> float:
    return straight_m(one.point, other.point) if one.point and other.point else unknown_m
