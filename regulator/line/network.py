"""A line's platforms, the stopping patterns through them, and the timetable's headways."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import lru_cache
from itertools import pairwise

from regulator.line.directions import directions_along
from regulator.line.section import Section
from regulator.line.stops import Station, Stop
from regulator.line.timetable import Timetable, Trip

# A station and a direction. Sibling stops share one, and a stop for both directions has two.
Platform = tuple[str, int]

# Until 03:00, a train that the timetable doesn't know belongs to the day before.
DAY_TURNS_H = 3
# Clocks change, and zones differ, by whole quarters of an hour, so one conversion serves each.
_QUARTER_HOUR_S = 900
# A longer interval is a break in service, and says nothing of how far apart trains should be.
LONGEST_HEADWAY_S = 3600.0


@dataclass(frozen=True, slots=True, eq=False)
class Pattern:
    """One sequence of stops, timed from zero at the fixed table."""

    trip: Trip  # its id is that of the first timetabled trip with these stops
    platforms: tuple[Platform, ...]
    trip_count: int
    platform_numbers: tuple[int, ...]  # as in `Network.platform_numbers`

    def trip_from(self, index: int, trip_id: str, start_s: float) -> Trip:
        """A trip along the rest of the pattern, which leaves that stop at that time of day."""
        usual, shift_s = self.trip, start_s - self.trip.departures_s[index]
        return replace(
            usual,
            id=trip_id,
            direction_id=self.platforms[index][1],
            stop_ids=usual.stop_ids[index:],
            arrivals_s=tuple(time_s + shift_s for time_s in usual.arrivals_s[index:]),
            departures_s=tuple(time_s + shift_s for time_s in usual.departures_s[index:]),
        )


class Network:
    """Each `Line` builds one, as `line.network`."""

    def __init__(
        self,
        stations: Sequence[Station],
        stops: Mapping[str, Stop],
        sections: Mapping[tuple[str, str], Section],
        timetable: Timetable,
        min_headway_s: float,
    ) -> None:
        self._timetable = timetable
        self._min_headway_s = min_headway_s
        self.station_of = {station.id: station.id for station in stations}
        self.station_of |= {stop.id: stop.station_id for stop in stops.values()}
        self._station_names = {station.id: station.name for station in stations}
        self.platform_numbers: dict[Platform, int] = {}  # from 0, to index arrays by
        self.pattern_of = _patterns_by_trip(stops, sections, timetable, self.platform_numbers)
        self.patterns_at: dict[Platform, list[Pattern]] = {}  # the most used first
        self.directions_of: dict[str, set[int]] = {}  # by timetabled stop id
        before: dict[Platform, dict[Platform, None]] = defaultdict(dict)
        patterns = dict.fromkeys(self.pattern_of.values())
        for pattern in sorted(patterns, key=lambda pattern: -pattern.trip_count):
            for index, platform in enumerate(pattern.platforms):
                self.patterns_at.setdefault(platform, []).append(pattern)
                self.directions_of.setdefault(pattern.trip.stop_ids[index], set()).add(platform[1])
                if index:
                    before[platform][pattern.platforms[index - 1]] = None
        self.upstream = {
            platform: _nearest_first(platform, before) for platform in self.patterns_at
        }
        self._local_quarter = lru_cache(maxsize=64)(self._date_and_hour)
        self._departures_on = lru_cache(maxsize=2)(self._list_departures)

    def station_name(self, stop_id: str) -> str:
        """The name of a stop's or a station's station, or the id itself if the line lacks it.

        A platform's own name may be just "Platform 2".
        """
        return self._station_names.get(self.station_of.get(stop_id, ""), stop_id)

    def service_day(self, time_s: float) -> date:
        return self._local_quarter((time_s - DAY_TURNS_H * 3600) // _QUARTER_HOUR_S)[0]

    def local_hour(self, time_s: float) -> float:
        quarter, into_s = divmod(time_s, _QUARTER_HOUR_S)
        return (self._local_quarter(quarter)[1] + into_s / 3600) % 24

    def headway_s(self, platform: Platform, time_s: float) -> float:
        """The timetable's interval at that time, or the nearest one outside service hours."""
        departures_s = self._departures_on(self.service_day(time_s)).get(platform, [])
        return self.interval_s(departures_s, time_s)

    def interval_s(self, departures_s: Sequence[float], time_s: float) -> float:
        """The gap between those departures at that time, within the limits of a headway."""
        if len(departures_s) < 2:
            return LONGEST_HEADWAY_S
        after = min(max(bisect_right(departures_s, time_s), 1), len(departures_s) - 1)
        headway_s = departures_s[after] - departures_s[after - 1]
        return min(max(headway_s, self._min_headway_s), LONGEST_HEADWAY_S)

    def platforms_along(self, trip: Trip) -> tuple[Platform, ...]:
        """Of any trip, timetabled or not. One that goes out and back changes direction."""
        return _platforms(tuple(self.station_of[each] for each in trip.stop_ids), trip.direction_id)

    def platforms_of(self, stop_id: str, direction_id: int | None = None) -> list[Platform]:
        """The platforms that a stop's or a station's id stands for, in one direction or any."""
        station_id = self.station_of.get(stop_id, "")
        directions = self.directions_of.get(stop_id) or self.directions_served(station_id)
        return [(station_id, way) for way in sorted(directions) if direction_id in (None, way)]

    def way_from(self, platform: Platform) -> tuple[Pattern, int] | None:
        """The most used pattern that leaves the platform, and the platform's place in it."""
        for pattern in self.patterns_at.get(platform, ()):
            if platform in pattern.platforms[:-1]:
                return pattern, pattern.platforms.index(platform)
        return None

    def way_on_from(self, last: Platform) -> Pattern | None:
        """The likely next trip of a train that ends there, or None if no trip starts there.

        It goes round again on a circle, and otherwise back.
        """
        for platform in (last, (last[0], 1 - last[1])):
            for pattern in self.patterns_at.get(platform, ()):
                is_lap = pattern.platforms[0] == pattern.platforms[-1]
                if pattern.platforms[0] == platform and (is_lap or platform != last):
                    return pattern
        return None

    def directions_served(self, station_id: str) -> set[int]:
        return {way for way in (0, 1) if (station_id, way) in self.patterns_at}

    def directions_between(self, from_station_id: str | None, station_id: str) -> set[int]:
        """The directions in which a train can go from the first station to the second."""
        return {
            way
            for way in (0, 1)
            if (from_station_id, way) in self.upstream.get((station_id, way), ())
        }

    def infer_direction(
        self, stop_id: str, possible: set[int], trip: Trip | None, *clues: Collection[int | None]
    ) -> int | None:
        """Which of the `possible` directions a train at that stop has, or None if nothing shows.

        Its timetabled trip decides first, then a stop that serves one direction, then each clue.
        """
        own = self.directions_of.get(stop_id, ())
        planned = {way for _, way in self.pattern_of[trip.id].platforms} if trip else ()
        for clue in (possible, planned, own, *clues):
            if len(fitting := possible.intersection(clue)) == 1:
                return fitting.pop()
        return None

    def _date_and_hour(self, quarter: float) -> tuple[date, float]:
        local = datetime.fromtimestamp(quarter * _QUARTER_HOUR_S, self._timetable.zone)
        return local.date(), local.hour + local.minute / 60

    def _list_departures(self, day: date) -> dict[Platform, list[float]]:
        timetable = self._timetable
        # A lapsed calendar is common, and its usual day is still the best guess.
        trips = timetable.trips_on(day) or timetable.trips_on(timetable.usual_day())
        start_s = timetable.day_start_s(day)
        departures_s = defaultdict(list)
        for trip in trips:
            platforms = self.pattern_of[trip.id].platforms
            for platform, departure_s in zip(platforms, trip.departures_s, strict=True):
                departures_s[platform].append(start_s + departure_s)
        return {platform: sorted(times_s) for platform, times_s in departures_s.items()}


@lru_cache(maxsize=1024)
def _platforms(station_ids: tuple[str, ...], direction_id: int) -> tuple[Platform, ...]:
    return tuple(zip(station_ids, directions_along(station_ids, direction_id), strict=True))


def _patterns_by_trip(
    stops: Mapping[str, Stop],
    sections: Mapping[tuple[str, str], Section],
    timetable: Timetable,
    numbers: dict[Platform, int],
) -> dict[str, Pattern]:
    """Also gives each platform its entry in `numbers`."""
    trips = sorted(timetable.trips.values(), key=lambda trip: trip.id)
    counts = Counter((trip.direction_id, trip.stop_ids) for trip in trips)
    patterns: dict[tuple[int, tuple[str, ...]], Pattern] = {}
    for trip in trips:
        if (key := (trip.direction_id, trip.stop_ids)) not in patterns:
            platforms = _platforms(tuple(stops[each].station_id for each in trip.stop_ids), key[0])
            own = tuple(numbers.setdefault(platform, len(numbers)) for platform in platforms)
            timed = _at_fixed_table(stops, sections, trip)
            patterns[key] = Pattern(timed, platforms, counts[key], own)
    return {trip.id: patterns[trip.direction_id, trip.stop_ids] for trip in trips}


def _at_fixed_table(
    stops: Mapping[str, Stop], sections: Mapping[tuple[str, str], Section], trip: Trip
) -> Trip:
    arrivals_s, departures_s = [0.0], []
    for stop_id, next_stop_id in pairwise(trip.stop_ids):
        section = sections[stop_id, next_stop_id]
        departures_s.append(arrivals_s[-1] + stops[stop_id].fixed_dwell_s)
        arrivals_s.append(departures_s[-1] + section.at_level(section.fixed_level).run_s)
    departures_s.append(arrivals_s[-1])
    return Trip(
        trip.id, trip.direction_id, "", trip.stop_ids, tuple(arrivals_s), tuple(departures_s)
    )


def _nearest_first(
    platform: Platform, before: dict[Platform, dict[Platform, None]]
) -> tuple[Platform, ...]:
    found = [platform]
    for reached in found:
        found.extend(earlier for earlier in before[reached] if earlier not in found)
    return tuple(found[1:])
