"""Passengers as a fluid: they gather on platforms, board while there is room, and alight."""

import math
from dataclasses import dataclass

from regulator.line.network import Platform
from simulators.scenario.arrivals import Arrivals
from simulators.scenario.day import Day, Disturbance


@dataclass(slots=True)
class _Queue:
    counted_s: float
    waiting: float = 0.0
    waited_s: float = 0.0  # by all of them, since it was last asked for


class Passengers:
    def __init__(self, day: Day) -> None:
        self.entered = 0.0
        self._day = day
        self._network = day.line.network
        self._demand = day.line.platform_demand
        self._arrivals = Arrivals(day)
        self._queues: dict[Platform, _Queue] = {}
        self._crowds: list[Disturbance] = []

    @property
    def waiting(self) -> float:
        return sum(queue.waiting for queue in self._queues.values())

    def add_crowd(self, crowd: Disturbance) -> None:
        self._crowds.append(crowd)

    def open(self, platform: Platform, first_train_s: float) -> None:
        """Have the first train find a headway's worth, as if the service had been running."""
        if platform not in self._queues:
            headway_s = self._network.headway_s(platform, first_train_s)
            self._queues[platform] = _Queue(first_train_s - headway_s)

    def gather(self, platform: Platform, until_s: float, noise: float = 0.0) -> float:
        """How many wait by then. `noise` is in standard deviations of a Poisson count."""
        self.open(platform, until_s)
        queue = self._queues[platform]
        if until_s > queue.counted_s:
            hour = int(self._network.local_hour((queue.counted_s + until_s) / 2))
            per_s = self._demand.boarding_per_s[platform][hour] * self._day.demand_factor
            # `waited_s` is that of those who come, for each one a second who would come at random.
            worth_s = waited_s = 0.0
            for span_s, more_s in self._arrivals.pieces(platform, queue.counted_s, until_s):
                waited_s += (worth_s + more_s / 2) * span_s
                worth_s += more_s
            count = per_s * worth_s
            count = max(count + noise * math.sqrt(count), 0.0)
            for crowd in self._crowds:
                overlap_s = min(until_s, crowd.end_s) - max(queue.counted_s, crowd.start_s)
                if crowd.platform == platform and overlap_s > 0:
                    count += crowd.passengers * overlap_s / crowd.duration_s
            queue.waited_s += queue.waiting * (until_s - queue.counted_s)
            queue.waited_s += count * waited_s / worth_s if worth_s else 0.0
            queue.counted_s = until_s
            queue.waiting += count
            self.entered += count
        return queue.waiting

    def board(self, platform: Platform, now_s: float, room: float) -> tuple[float, float]:
        """How many get on, and how many cannot."""
        boarding = min(self.gather(platform, now_s), room)
        queue = self._queues[platform]
        queue.waiting -= boarding
        return boarding, queue.waiting

    def put_off(self, platform: Platform, now_s: float, count: float) -> None:
        self.gather(platform, now_s)
        self._queues[platform].waiting += count

    def take_waited_s(self, platform: Platform) -> float:
        """The passenger-seconds spent on the platform since the last time that this was called."""
        queue = self._queues[platform]
        waited_s, queue.waited_s = queue.waited_s, 0.0
        return waited_s
