"""A section between two stops, and its table from performance level to ND byte."""

from dataclasses import dataclass
from functools import lru_cache

from regulator.ato.nd_byte import ORDINARY_BYTES
from regulator.line.physics.running import drive_each
from regulator.line.physics.track import Track
from regulator.line.physics.train import Train

LEVELS = range(17)
# Line 5's ATO spans 21 s in 8 levels, and ours span the same in 17.
LEVEL_STEP_S = 21 / LEVELS[-1]
# A byte that takes exactly a level's time meets it, however the sum of the two floats falls.
_TIME_TOLERANCE_S = 1e-6
# Enough for every section of several lines.
_CACHED_TABLES = 1024


@dataclass(frozen=True, slots=True)
class Profile:
    """One row of a section's table. `run_s` is the byte's true time, not the level's aim."""

    level: int
    nd_byte: int
    run_s: float
    energy_kwh: float


@dataclass(frozen=True, slots=True)
class Section:
    from_stop_id: str
    to_stop_id: str
    track: Track
    # Never empty, by rising level, and `run_s` never falls. A supplier's table may skip levels.
    profiles: tuple[Profile, ...]
    fixed_level: int  # the stored table's, which is one of `profiles`
    rounding_s: float = 0.0  # how much longer it is than a timetable in whole minutes says

    def at_level(self, level: float) -> Profile:
        """The row nearest to `level`."""
        if len(self.profiles) == len(LEVELS):
            return self.profiles[min(max(round(level), 0), LEVELS[-1])]
        return min(self.profiles, key=lambda profile: abs(profile.level - level))

    def for_time(self, run_s: float) -> Profile:
        """The row whose running time is nearest to `run_s`."""
        return min(self.profiles, key=lambda profile: abs(profile.run_s - run_s))


@lru_cache(maxsize=_CACHED_TABLES)
def level_table(track: Track, train: Train) -> tuple[Profile, ...]:
    """Level n is the least-energy byte that takes at most n steps over the minimum running time.

    Of bytes that draw the same, the quicker wins, and then the lower.
    """
    runs = drive_each(track, train, ORDINARY_BYTES)
    thriftiest_first = sorted(
        (run.energy_kwh, run.run_s, nd_byte)
        for run, nd_byte in zip(runs, ORDINARY_BYTES, strict=True)
    )
    minimum_s = min(run.run_s for run in runs)
    return tuple(
        next(
            Profile(level, nd_byte, run_s, energy_kwh)
            for energy_kwh, run_s, nd_byte in thriftiest_first
            if run_s <= minimum_s + level * LEVEL_STEP_S + _TIME_TOLERANCE_S
        )
        for level in LEVELS
    )
