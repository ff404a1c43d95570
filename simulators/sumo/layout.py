"""A plain line as SUMO's edges: one track each way, with every platform on it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from regulator.errors import InputError
from regulator.line.model import Line
from regulator.line.network import Platform
from regulator.line.physics.track import Track
from regulator.line.physics.train import Train
from regulator.line.section import Section
from regulator.line.timetable import Trip
from simulators.scenario.day import Day, platforms_of

# No edge is shorter, so that a stop fits on any of them.
_LEAST_EDGE_M = 2.0


class Edge(NamedTuple):
    id: str
    length_m: float
    gradient_permille: float
    limit_kmh: float
    is_at_platform: bool  # a train that stands at the stop is partly on it

    @property
    def lane_id(self) -> str:
        return f"{self.id}_0"


@dataclass(frozen=True)
class Layout:
    ways: list[list[Platform]]  # each from one terminal to the other
    tracks: dict[Platform, Track]  # that lead to each platform, but for a way's first
    edges: dict[Platform, list[Edge]]  # likewise. Trains stop at the end of the last

    def stop_edge(self, platform: Platform) -> Edge:
        """Its id is also the stop's."""
        return self.edges[platform][-1]


def lay_out(day: Day) -> Layout:
    """Refuses a day whose trains do not all keep to one sequence of stations each way."""
    line = day.line
    before: dict[Platform, Platform] = {}
    after: dict[Platform, Platform] = {}
    sections: dict[Platform, list[Section]] = {}
    for trip in _patterns(day):
        steps = zip(pairwise(platforms_of(line, trip)), pairwise(trip.stop_ids), strict=True)
        for (start, end), pair in steps:
            if start[1] != end[1]:
                raise _refusal(line, "a trip goes out and back, and turns near {}", start)
            if after.setdefault(start, end) != end:
                cause = "it has a branch or an express, for trains leave {} for both {} and {}"
                raise _refusal(line, cause, start, after[start], end)
            if before.setdefault(end, start) != start:
                cause = "it has a branch or an express, for trains reach {} from both {} and {}"
                raise _refusal(line, cause, end, before[end], start)
            sections.setdefault(end, []).append(line.sections[pair])

    ways = [[platform] for platform in after if platform not in before]
    for way in ways:
        while way[-1] in after:
            way.append(after[way[-1]])
    if on_circle := set(after).difference(*ways):
        raise _refusal(line, "it is a circle, through {}", min(on_circle))
    # A station's sibling platforms are one here. Trains to or from the slower are slowed.
    tracks = {
        platform: min(each, key=lambda section: section.profiles[0].run_s).track
        for platform, each in sections.items()
    }
    first = Track(line.train.length_m)
    edges = {
        platform: list(_edges(f"{number}_{index}", tracks.get(platform, first), line.train))
        for number, way in enumerate(ways)
        for index, platform in enumerate(way)
    }
    return Layout(ways, tracks, edges)


def _patterns(day: Day) -> list[Trip]:
    """A trip for each sequence of stops, with those that a train turned short would run."""
    trips = [working.trip for working in day.workings]
    for turn_back in day.line.turn_backs.values() if day.line.dispatch else ():
        if way := day.line.network.way_from(turn_back.to_platform):
            trips.append(way[0].trip_from(way[1], way[0].trip.id, 0.0))
    return list({(trip.stop_ids, trip.direction_id): trip for trip in trips}.values())


def _refusal(line: Line, cause: str, *platforms: Platform) -> InputError:
    return InputError(
        f"--engine sumo runs only a plain line between two terminals, and {line.id} is not one: "
        + cause.format(*(line.network.station_name(station_id) for station_id, _ in platforms))
    )


def _edges(name: str, track: Track, train: Train) -> Iterator[Edge]:
    """Cut the track where its gradient or its limit changes, and where the platform begins."""
    platform_m = track.length_m - train.length_m - _LEAST_EDGE_M
    changes_m = [start_m for start_m, _ in (*track.speed_limits_kmh, *track.gradients_permille)]
    cuts_m = [0.0]
    for cut_m in sorted([*changes_m, platform_m] if track.speed_limits_kmh else changes_m):
        if cuts_m[-1] + _LEAST_EDGE_M <= cut_m <= track.length_m - _LEAST_EDGE_M:
            cuts_m.append(cut_m)
    for number, (start_m, end_m) in enumerate(pairwise([*cuts_m, track.length_m])):
        gradients, limits = (
            [value for from_m, value in steps if from_m < start_m + _LEAST_EDGE_M][-1:]
            for steps in (track.gradients_permille, track.speed_limits_kmh)
        )
        limit_kmh = min([train.max_speed_kmh, *limits])
        yield Edge(
            f"{name}_{number}", end_m - start_m, sum(gradients), limit_kmh, end_m > platform_m
        )
