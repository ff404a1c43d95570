"""How many passengers usually come, where and when."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from regulator.line.network import Network, Platform
from regulator.line.stops import Stop

# Assumed: where trains are further apart than this, some passengers come for a particular one.
TIMED_HEADWAY_S = 540.0
_HOUR_S = 3600
_HOURS = range(24)
# Keeps a station with no entries reachable, and every share defined.
_LEAST_ATTRACTION = 1e-6
_LEAST_SHARE = 0.01
_LEAST_PER_S = 1e-4
# Assumed, with a third of the day's entries in 7–9 and 17–19 as in São Paulo. Sums to 100.
USUAL_HOURLY_PERCENT = (
    *(0.2, 0.0, 0.0, 0.0, 0.8, 3.5, 7.0, 9.0, 7.8, 5.2, 4.2, 4.1),
    *(4.5, 4.6, 4.4, 4.9, 6.4, 8.6, 8.0, 5.6, 3.8, 3.3, 2.8, 1.3),
)


@dataclass(frozen=True)
class Demand:
    # Station id to 24 figures, the first for the hour after local midnight. Every station is here.
    entries_per_hour: Mapping[str, tuple[float, ...]]
    # Boarding and alighting together that need the longest dwell: 100 on the `percent` scale.
    # Assumed: 20 s more at 24 doors, 0.8 s a passenger, the busiest door 1.2 times the mean.
    full_platform_passengers: float = 500.0


class Flows(NamedTuple):
    """Passengers a second in one hour. The arrays have an entry for each platform number."""

    boarding_per_s: NDArray[np.float64]
    leaving_per_s: NDArray[np.float64]  # on board the trains that leave it
    busiest_per_s: float  # the most of those


class PlatformDemand:
    """Boarding and alighting at each platform, worked out from the stations' entries.

    Gates don't record destinations, so each station is assumed to attract passengers in proportion
    to its own entries over the day.
    """

    def __init__(self, network: Network, demand: Demand) -> None:
        self._network = network
        self._shares: dict[tuple[Platform, ...], list[float]] = {}
        self._full_platform_passengers = demand.full_platform_passengers
        entries = demand.entries_per_hour
        self.attraction = {
            station: max(sum(hourly), _LEAST_ATTRACTION) for station, hourly in entries.items()
        }
        ahead: dict[Platform, float] = dict.fromkeys(network.upstream, 0.0)
        for platform, origins in network.upstream.items():
            for origin in origins:
                ahead[origin] += self.attraction[platform[0]]
        reachable: dict[str, float] = defaultdict(lambda: _LEAST_ATTRACTION)
        for (station, _), attraction in ahead.items():
            reachable[station] += attraction

        # The part of its station's entries that each platform takes.
        self.boarding_share = {
            platform: attraction / reachable[platform[0]] for platform, attraction in ahead.items()
        }
        self.boarding_per_s = {
            platform: [share * count / _HOUR_S for count in entries[platform[0]]]
            for platform, share in self.boarding_share.items()
        }
        self._alighting_per_s = {
            platform: [
                self.attraction[platform[0]]
                * sum(entries[station][hour] / reachable[station] for station, _ in origins)
                / _HOUR_S
                for hour in _HOURS
            ]
            for platform, origins in network.upstream.items()
        }

    def flows_at(self, hour: float) -> Flows:
        return self._flows[int(hour)]

    def alighting_shares(self, platforms: tuple[Platform, ...]) -> list[float]:
        """The part of a train's load that leaves at each of its stops: all of it at the last."""
        if platforms not in self._shares:
            shares, ahead = [], 0.0
            for station_id, _ in reversed(platforms):
                ahead += self.attraction[station_id]
                shares.append(self.attraction[station_id] / ahead)
            self._shares[platforms] = shares[::-1]
        return self._shares[platforms]

    @cached_property
    def _flows(self) -> list[Flows]:
        numbers = self._network.platform_numbers
        boarding = np.array([self.boarding_per_s[platform] for platform in numbers])
        # Trains that run in an hour with no demand should still be evenly spaced.
        boarding += _LEAST_SHARE * boarding.mean(axis=1, keepdims=True) + _LEAST_PER_S
        patterns = dict.fromkeys(self._network.pattern_of.values())
        trains = np.full(len(numbers), 1e-9)
        for pattern in patterns:
            trains[list(pattern.platform_numbers[:-1])] += pattern.trip_count
        leaving = np.zeros_like(boarding)
        for pattern in patterns:
            aboard = np.zeros(len(_HOURS))
            shares = self.alighting_shares(pattern.platforms)
            for number, share in zip(pattern.platform_numbers[:-1], shares, strict=False):
                aboard = (
                    aboard * (1 - share) + boarding[number] * pattern.trip_count / trains[number]
                )
                leaving[number] += aboard
        return [
            Flows(boarding[:, hour], leaving[:, hour], leaving[:, hour].max()) for hour in _HOURS
        ]

    def exchange_per_s(self, platform: Platform, hour: float) -> float:
        """Boarding and alighting together, which is what takes a train's time."""
        return self.boarding_per_s[platform][int(hour)] + self._alighting_per_s[platform][int(hour)]

    def usual_need_s(self, stop: Stop, direction_id: int, hour: float, headway_s: float) -> float:
        passengers = self.exchange_per_s((stop.station_id, direction_id), hour) * headway_s
        return stop.needed_dwell_s(100 * min(passengers / self._full_platform_passengers, 1.0))
