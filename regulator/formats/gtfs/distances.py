"""Measures the length of each section, and distances between points and along shapes."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from regulator.formats.gtfs.feed import Feed, Pair, Point

Source = Literal["feed distances", "shape", "straight line", "running time"]
# Stops closer than this share their coordinates, which then say nothing of the track between.
SHORTEST_SECTION_M = 20
LONGEST_SECTION_M = 200_000
# GTFS leaves the unit of shape_dist_traveled open: metres, kilometres, miles, feet.
_UNITS_M = (1.0, 1000.0, 1609.344, 0.3048)
# Track over straight line, as usual on a metro, and as can be believed of one section.
_USUAL_DETOUR = 1.05
_LEAST_DETOUR, _MOST_DETOUR = 0.75, 4.0
# A metro's usual speed from start to stop, about 40 km/h.
USUAL_SPEED_MS = 11.0
# Matching takes memory in proportion to stops times shape points.
_MOST_MATCHED_POINTS = 2_000_000
METRES_PER_DEGREE = 111_195.0  # of latitude, on a sphere of the Earth's mean radius
# A stop's coordinates may be an entrance's. Further off than this, the shape is another line's.
_FURTHEST_FROM_SHAPE_M = 250.0


class Length(NamedTuple):
    metres: int
    source: Source


def section_lengths(feed: Feed, runs_s: Mapping[Pair, float]) -> dict[Pair, Length]:
    """A length for each section of `runs_s`, which holds their usual running times."""
    straight = _straight_lines_m(feed, runs_s)
    sources: dict[Source, Mapping[Pair, float]] = {
        "feed distances": _feed_distances_m(feed, straight, runs_s),
        "shape": _along_shapes_m(feed),
        "straight line": straight,
    }
    lengths = {}
    for pair, run_s in runs_s.items():
        measured = (
            Length(round(metres[pair]), source)
            for source, metres in sources.items()
            if pair in metres and _believable(metres[pair], straight.get(pair))
        )
        guess_m = min(max(run_s * USUAL_SPEED_MS, SHORTEST_SECTION_M), LONGEST_SECTION_M)
        lengths[pair] = next(measured, Length(round(guess_m), "running time"))
    return lengths


def _believable(length_m: float, straight_line_m: float | None) -> bool:
    if not SHORTEST_SECTION_M <= length_m <= LONGEST_SECTION_M:
        return False
    return straight_line_m is None or _LEAST_DETOUR <= length_m / straight_line_m <= _MOST_DETOUR


def _straight_lines_m(feed: Feed, runs_s: Mapping[Pair, float]) -> dict[Pair, float]:
    lines_m = {}
    for pair in runs_s:
        start, end = (feed.places[stop_id].point for stop_id in pair)
        if start and end and SHORTEST_SECTION_M <= straight_m(start, end) <= LONGEST_SECTION_M:
            lines_m[pair] = straight_m(start, end)
    return lines_m


def _feed_distances_m(
    feed: Feed, straight: Mapping[Pair, float], runs_s: Mapping[Pair, float]
) -> dict[Pair, float]:
    given = defaultdict(list)
    for trip in feed.trips:
        for start, end in pairwise(trip.calls):
            if start.distance is not None and end.distance is not None:
                given[start.stop_id, end.stop_id].append(end.distance - start.distance)
    distances = {pair: median(steps) for pair, steps in given.items() if median(steps) > 0}
    ratios = [straight[p] * _USUAL_DETOUR / d for p, d in distances.items() if p in straight] or [
        runs_s[pair] * USUAL_SPEED_MS / distance for pair, distance in distances.items()
    ]
    if not ratios or not 0 < (ratio := median(ratios)) < math.inf:
        return {}
    unit_m = min(_UNITS_M, key=lambda unit_m: abs(math.log(unit_m) - math.log(ratio)))
    return {pair: distance * unit_m for pair, distance in distances.items()}


def _along_shapes_m(feed: Feed) -> dict[Pair, float]:
    found = defaultdict(list)
    for shape_id, stop_ids in {(trip.shape_id, trip.stop_ids) for trip in feed.trips}:
        shape = feed.shapes.get(shape_id, ())
        points = [point for stop_id in stop_ids if (point := feed.places[stop_id].point)]
        if len(shape) < 2 or len(points) < len(stop_ids):
            continue
        if len(shape) * len(points) > _MOST_MATCHED_POINTS:
            continue
        along_m = positions_on_shape_m(points, shape)
        for pair, (start_m, end_m) in zip(pairwise(stop_ids), pairwise(along_m), strict=True):
            if start_m is not None and end_m is not None:
                found[pair].append(end_m - start_m)
    return {pair: median(lengths_m) for pair, lengths_m in found.items()}


def straight_m(start: Point, end: Point) -> float:
    east_degrees = (end[1] - start[1] + 180) % 360 - 180
    shrink = math.cos(math.radians((start[0] + end[0]) / 2))
    return METRES_PER_DEGREE * math.hypot(end[0] - start[0], east_degrees * shrink)


def positions_on_shape_m(stops: Sequence[Point], shape: Sequence[Point]) -> list[float | None]:
    """How far along the shape each stop lies, or None for a stop that it passes nowhere near.

    Some feeds give both directions the same shape, so it is tried both ways round.
    """
    stops_m, shape_m = _flattened_m(stops, stops[0]), _flattened_m(shape, stops[0])
    matches = [_match(stops_m, shape_m), _match(stops_m, shape_m[::-1])]
    best = min(matches, key=_misfit_m)
    return [along_m if offset_m <= _FURTHEST_FROM_SHAPE_M else None for along_m, offset_m in best]


def _misfit_m(match: list[tuple[float, float]]) -> float:
    """Two stops on one long step of the shape can lie on it, and still be the wrong way round."""
    backwards_m = sum(max(before[0] - after[0], 0) for before, after in pairwise(match))
    return backwards_m + sum(offset_m for _, offset_m in match)


def _flattened_m(points: Sequence[Point], origin: Point) -> NDArray[np.float64]:
    degrees: NDArray[np.float64] = (np.array(points) - origin + 180) % 360 - 180
    degrees[:, 1] *= math.cos(math.radians(origin[0]))
    return degrees * METRES_PER_DEGREE


def _match(stops_m: NDArray[np.float64], shape_m: NDArray[np.float64]) -> list[tuple[float, float]]:
    """Each stop's distance along and off the shape: the nearest match that keeps them in order.

    Taking each stop's nearest point alone would go wrong on a loop, which passes a stop twice.
    """
    steps_m = np.diff(shape_m, axis=0)
    lengths_m = np.hypot(*steps_m.T)
    towards_m = stops_m[:, None] - shape_m[:-1]
    squares = np.where(lengths_m > 0, lengths_m**2, 1)
    shares = np.clip((towards_m * steps_m).sum(axis=2) / squares, 0, 1)
    offsets_m = np.linalg.norm(towards_m - shares[..., None] * steps_m, axis=2)
    along_m = np.cumsum(lengths_m) - (1 - shares) * lengths_m

    totals_m = offsets_m.copy()
    for stop in range(1, len(stops_m)):
        totals_m[stop] += np.minimum.accumulate(totals_m[stop - 1])
    match, step = [], len(steps_m) - 1
    for stop in reversed(range(len(stops_m))):
        step = int(totals_m[stop, : step + 1].argmin())
        match.append((float(along_m[stop, step]), float(offsets_m[stop, step])))
    return match[::-1]
