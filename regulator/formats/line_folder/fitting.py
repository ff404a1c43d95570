"""Fits an assumed train to the timetable's running times.

Regulation needs room both ways, so a section's usual running time should lie near the middle of
its table. A slower timetable gets a speed limit, and a faster one a shorter effective length.
Either way the table stays what the physics gives for the track, so each byte has its true time.
"""

import math
from collections.abc import Callable, Iterable, Sequence

from regulator.ato.nd_byte import SPEED_LIMITS_KMH
from regulator.formats.gtfs.distances import SHORTEST_SECTION_M
from regulator.formats.gtfs.feed import Feed, Pair
from regulator.formats.line_folder.schema import SectionTable, Steps
from regulator.line.physics.track import Track
from regulator.line.physics.train import Train
from regulator.line.section import LEVELS, Profile, level_table

# Levels 3 and 12, as shares of the table's span, which on a short section is less than 21 s.
_LEAST_SHARE, _MOST_SHARE = 3 / LEVELS[-1], 12 / LEVELS[-1]
_AIMED_SHARE = 0.5
_NEAR_ENOUGH_SHARE = 0.5 / LEVELS[-1]
# Under a limit all the way, every byte would take much the same time. The free half keeps a span.
_FREE_SHARE_OF_LENGTH = 0.5
_LOWEST_LIMIT_KMH = 1.0
# A train that starts and stops cannot average much more than this share of its top speed.
_HIGHEST_MEAN_SPEED_SHARE = 0.75
# With fewer sections too fast, rounded times or wrong lengths are the likelier cause.
_PLAINLY_FASTER_SHARE = 0.25
# Halving the logarithm of a ratio of 10,000 this often leaves 0.01 %.
_MOST_HALVINGS = 17
# Slower than trains take the points outside a terminus.
_PADDED_LIMIT_KMH = 15.0


def top_speed_kmh(lengths_and_runs: Iterable[tuple[float, float]]) -> float:
    """The default train's, or the ND byte's highest where the timetable plainly needs more."""
    usual_kmh = Train().max_speed_kmh
    too_fast = [
        length_m * 3.6 > _HIGHEST_MEAN_SPEED_SHARE * usual_kmh * run_s
        for length_m, run_s in lengths_and_runs
    ]
    plainly = sum(too_fast) >= _PLAINLY_FASTER_SHARE * len(too_fast)
    return SPEED_LIMITS_KMH[-1] if plainly else usual_kmh


def track_of(section: SectionTable) -> Track:
    """The track that the physics sees, with any fit applied."""
    length_m = section.fitted_length_m or section.length_m
    gradients, limits = (
        tuple((start_m * length_m / section.length_m, value) for start_m, value in steps)
        for steps in (section.gradients_permille, section.speed_limits_kmh)
    )
    if section.fitted_limit_kmh:
        limits = _capped(limits, _FREE_SHARE_OF_LENGTH * length_m, section.fitted_limit_kmh)
    return Track(length_m, gradients, limits)


def padded_sections(sections: Iterable[SectionTable], feed: Feed) -> set[Pair]:
    """Those into a terminus whose fitted limit is so low that it stands for a layover."""
    last = {trip.stop_ids[-2:] for trip in feed.trips}
    return {
        section.pair
        for section in sections
        if section.pair in last and (section.fitted_limit_kmh or math.inf) < _PADDED_LIMIT_KMH
    }


def _capped(limits: Steps, from_m: float, cap_kmh: float) -> Steps:
    before = [step for step in limits if step[0] < from_m]
    in_force = [limit_kmh for start_m, limit_kmh in limits if start_m <= from_m][-1:]
    after = [(start_m, min(kmh, cap_kmh)) for start_m, kmh in limits if start_m > from_m]
    return (*before, (from_m, min([cap_kmh, *in_force])), *after)


def _share_of_table(profiles: Sequence[Profile], run_s: float) -> float:
    """0 at the table's fastest time and 1 at its slowest; beyond them, below 0 and above 1."""
    span_s = profiles[-1].run_s - profiles[0].run_s
    return (run_s - profiles[0].run_s) / max(span_s, 0.01)


def has_room(profiles: Sequence[Profile], run_s: float) -> bool:
    return _LEAST_SHARE <= _share_of_table(profiles, run_s) <= _MOST_SHARE


def fitted(section: SectionTable, train: Train, run_s: float) -> SectionTable:
    """The section as it is if `run_s` has room both ways in its table, and otherwise with a fit."""

    def share(**fit: float) -> float:
        return _share_of_table(level_table(track_of(section.model_copy(update=fit)), train), run_s)

    if share() < _LEAST_SHARE:
        length_m = _search(lambda m: share(fitted_length_m=m), section.length_m, SHORTEST_SECTION_M)
        return section.model_copy(update={"fitted_length_m": length_m})
    if share() > _MOST_SHARE:
        limit_kmh = _search(
            lambda kmh: share(fitted_limit_kmh=kmh), _LOWEST_LIMIT_KMH, train.max_speed_kmh
        )
        return section.model_copy(update={"fitted_limit_kmh": limit_kmh})
    return section


def _search(share: Callable[[float], float], slow: float, fast: float) -> float:
    """The value between these two that brings `share` nearest to its aim, to four figures."""
    misses = {}
    for _ in range(_MOST_HALVINGS):
        value = float(f"{math.sqrt(slow * fast):.4g}")
        miss = share(value) - _AIMED_SHARE
        misses[value] = abs(miss)
        if abs(miss) <= _NEAR_ENOUGH_SHARE:
            break
        slow, fast = (value, fast) if miss < 0 else (slow, value)
    return min(misses, key=misses.__getitem__)
