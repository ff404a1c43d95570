"""Running estimates of how long things really take on a line, by time of day."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import lru_cache

PERIOD_H = 3
PERIODS = 24 // PERIOD_H
# The weight of a new sample never falls below one in this many, so an estimate follows change.
_MEMORY = 16
# A period's own estimate counts as much as the latest one once it has this many samples.
_PERIOD_EVIDENCE = 8
# A sample further off than this counts as being this far off. At first the reach is wider.
_REACH_S = 12.0
_FIRST_REACH_S = 150.0
_KEYS_CACHED = 4096


class Quantity(StrEnum):
    RUN = "run"  # from leaving one station to arriving at the next
    DWELL = "dwell"
    LAYOVER = "layover"  # from the end of a trip to the timetabled start of the next
    TURN = "turn"  # the same, for a train that was sent off as soon as it could go
    START_DELAY = "start_delay"  # from the commanded start of a trip to the reported one
    # From one arrival to the next, beyond the command and the line's two overruns below.
    LOCAL_OVERRUN = "local_overrun"
    # These are for the whole line.
    RECOVERY = "recovery"  # what a late train regains from one arrival to the next
    DWELL_OVERRUN = "dwell_overrun"  # actual less commanded
    RUN_OVERRUN = "run_overrun"
    RUN_ERROR = "run_error"  # how far, either way, from one arrival to the next is from the usual


@dataclass(slots=True)
class Mean:
    """A running mean in which no single sample, however wrong, has much weight."""

    value_s: float
    count: int = 0

    def add(self, sample_s: float, spread: float) -> None:
        self.count = min(self.count + 1, _MEMORY)
        reach_s = spread * max(_REACH_S, _FIRST_REACH_S / self.count)
        self.value_s += min(max(sample_s - self.value_s, -reach_s), reach_s) / (self.count + 1)


@dataclass(slots=True)
class Slope:
    """A running regression through zero: how much of one time shows up in another."""

    product_s2: float = 0.0
    square_s2: float = 0.0

    @property
    def share(self) -> float:
        """From 0 to 1."""
        return min(max(self.product_s2 / self.square_s2, 0.0), 1.0) if self.square_s2 else 0.0

    def add(self, cause_s: float, effect_s: float, memory: int) -> None:
        """`memory` is about how many samples count."""
        self.product_s2 += (cause_s * effect_s - self.product_s2) / memory
        self.square_s2 += (cause_s * cause_s - self.square_s2) / memory


@dataclass(slots=True)
class Estimate:
    """One quantity at one place: as it has been lately, and in each period of the day."""

    latest: Mean
    periods: dict[int, Mean] = field(default_factory=dict)  # by `hour // PERIOD_H`

    def at(self, hour: float) -> float:
        period = self.periods.get(int(hour) // PERIOD_H)
        if period is None:
            return self.latest.value_s
        share = period.count / (period.count + _PERIOD_EVIDENCE)
        return share * period.value_s + (1 - share) * self.latest.value_s

    def add(self, sample_s: float, hour: float, spread: float = 1.0) -> None:
        """`spread` widens the reach, for a quantity that varies by minutes."""
        period = self.periods.setdefault(int(hour) // PERIOD_H, Mean(self.latest.value_s))
        period.add(sample_s, spread)
        self.latest.add(sample_s, spread)


# By `estimate_key`.
Estimates = dict[str, Estimate]


@lru_cache(_KEYS_CACHED)
def estimate_key(quantity: Quantity, station_id: str = "", next_station_id: str = "") -> str:
    """A run and a dwell are named by their station and the next, which also gives the direction."""
    return f"{quantity}\t{station_id}\t{next_station_id}"
