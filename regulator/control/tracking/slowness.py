"""Follows the sections that are slow just now, and the trains that are slow everywhere.

A works site slows the next train too, and a cautious driver is as slow on the next section. How
much of each lasts is learned from the feed, so on a line where neither does, nothing is added.
"""

from regulator.control.state import Learned, Timing

# A longer delay is an incident, which says no more than this about the next train or section.
_REACH_S = 30.0
# About how many samples count: a section's last trains, a train's last trip, and a few hours' runs.
_SECTION_MEMORY = 2
_TRAIN_MEMORY = 12
_SLOPE_MEMORY = 400


def of_section_s(learned: Learned, key: str) -> float:
    """How much longer than usual any train is expected to take for the run with that key."""
    return learned.slowness_slope.share * learned.slowness_s.get(key, 0.0)


def of_train_s(learned: Learned, timing: Timing | None) -> float:
    """How much longer than others the train with that timing is expected to take for a section."""
    return learned.pace_slope.share * timing.pace_s if timing else 0.0


def note_section(learned: Learned, key: str, timing: Timing, excess_s: float) -> None:
    """Learn from a train that took that much longer than usual from one arrival to the next."""
    excess_s, slow_s = min(max(excess_s, -_REACH_S), _REACH_S), learned.slowness_s.get(key, 0.0)
    own_s = excess_s - of_section_s(learned, key)
    learned.slowness_slope.add(slow_s, excess_s, _SLOPE_MEMORY)
    learned.pace_slope.add(timing.pace_s, own_s, _SLOPE_MEMORY)
    learned.slowness_s[key] = slow_s + (excess_s - slow_s) / _SECTION_MEMORY
    timing.pace_s += (own_s - timing.pace_s) / _TRAIN_MEMORY
