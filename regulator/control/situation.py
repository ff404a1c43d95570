"""The snapshot that a strategy decides from."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from regulator.control.command import Proposal
from regulator.line.section import Section
from regulator.line.stops import Stop
from regulator.line.timetable import Trip


class TrainOnPlan(NamedTuple):
    """A train's planned times, and how far along and behind them it is."""

    plan: Trip
    matched: bool  # whether the plan is the timetable's
    origin_s: float  # the epoch time from which the plan counts
    reached: int  # the index of the last stop it called at
    slip_s: float  # how far behind the plan it will reach the next one


class Gap(NamedTuple):
    """The time to a neighbouring train, and what it should be."""

    actual_s: float
    planned_s: float
    neighbour: TrainOnPlan | None  # None once it has gone on to another trip


class Drift(NamedTuple):
    """How much longer than the line folder says a dwell and a run have lately been, line-wide."""

    dwell_s: float = 0.0
    run_s: float = 0.0


class Situation(NamedTuple):
    """One train's call, with its delay, its neighbours and its passengers."""

    runner: TrainOnPlan
    stop: Stop
    section: Section
    hour: float  # local, from 0 to 24
    # Behind the timetable on arrival, and negative if early. None if the trip is not in it.
    delay_s: float | None
    recent_delays_s: Sequence[float]  # of the last departures from this platform
    # The timetable's own times for this call and section, or else the fixed table's.
    planned_dwell_s: float
    planned_run_s: float
    headway_s: float  # the timetable's, here and now
    ahead: Gap | None
    behind: Gap | None
    flow_percent: float
    flow_source: str
    load_percent: float  # as the train last reported it, or else as usual here
    overrun_s: float  # what trains have lately taken beyond their commands, from here to the next
    drift: Drift
    has_expresses: bool  # among the trips under way, so the next train may not go the same way
    # The nearest trains ahead, this one and the nearest behind, in order; and which is this one.
    traffic: Callable[[], tuple[Sequence[TrainOnPlan], int]]

    @property
    def is_first_stop(self) -> bool:
        return self.runner.reached == 0

    @property
    def needed_dwell_s(self) -> float:
        return self.stop.needed_dwell_s(self.flow_percent)

    @property
    def gap_ahead_s(self) -> float:
        """How much longer than planned the gap ahead is. An unseen train counts as on time."""
        if self.ahead is None:
            return self.delay_s or 0.0
        return self.ahead.actual_s - self.ahead.planned_s

    @property
    def gap_behind_s(self) -> float:
        if self.behind is None:
            return -(self.delay_s or 0.0)
        return self.behind.actual_s - self.behind.planned_s

    @property
    def lateness_s(self) -> float:
        """The delay or, for a trip that the timetable lacks, how much too long the gap ahead is."""
        return self.gap_ahead_s if self.delay_s is None else self.delay_s


class Strategy(Protocol):
    name: str

    def propose(self, situation: Situation) -> Proposal: ...
