"""Simulated signalling, which keeps trains apart and in order whatever they are told."""

import math
from collections import deque
from dataclasses import dataclass, field

from regulator.line.model import Line
from regulator.line.network import Platform
from regulator.line.section import Section
from regulator.line.stops import Stop
from simulators.railway.run import TrainRun

# The track that a waiting train takes up beyond its own length: an overlap and room to stop in.
_SEPARATION_M = 300.0


@dataclass(slots=True)
class Berth:
    """A platform and its approach."""

    occupant: TrainRun | None = None
    clear_s: float = -math.inf  # the soonest that the next train can be standing in it
    approaching: deque[TrainRun] = field(default_factory=deque)
    held_back: list[TrainRun] = field(default_factory=list)  # at platforms behind, for want of room

    def count_ahead(self, platform: Platform) -> int:
        """The trains in the way of one that leaves `platform`. Other tracks have their own room."""
        return sum(other.came_from in (platform, None) for other in self.approaching)

    def expect(self, run: TrainRun) -> None:
        """Trains on one track keep their order. Where tracks join, the one due first goes first."""
        place = len(self.approaching)
        for other in reversed(self.approaching):
            if other.came_from == run.came_from or other.due_s <= run.due_s:
                break
            place -= 1
        self.approaching.insert(place, run)


def reoccupation_s(line: Line, stop: Stop) -> float:
    """From one train leaving to the next arriving: the least headway, less the longest dwell."""
    return max(line.regulation.min_headway_s - stop.dwell_max_s, 0.0)


def trains_that_fit(line: Line, section: Section) -> int:
    """A short, slow section must still pass trains as often as the line's least headway says."""
    by_length = int(section.track.length_m / (line.train.length_m + _SEPARATION_M))
    by_time = math.ceil(section.profiles[-1].run_s / max(line.regulation.min_headway_s, 1.0))
    return max(by_length, by_time)
