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


class SecondCost(NamedTuple):
    """What one more second on the way to the next stop would cost.

    Each is in seconds of waiting for each of the trip's passengers, and negative if it would help.
    """

    riders: float = 0.0  # to those on board
    waiting: float = 0.0  # to those who will board further on, this train or the next
    next_trip: float = 0.0  # if the train will hardly turn in time for it
    timetable: float = 0.0  # at the operator's price
    usual: float = 1.0  # what `riders` would be on an average section, with the day's mean load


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
    load_percent: float  # as the train last reported it, or else the usual
    usual_load_percent: float  # by the line folder's demand
    overrun_s: float  # what trains have lately taken beyond their commands, from here to the next
    door_overrun_s: float  # the part of such overruns that is lost at platforms, on the whole line
    scatter_s: float  # how far times from stop to stop have lately been from the usual
    early_s: float  # how long before their times trains may now leave stops along the line
    is_timed: bool  # it leaves at a set time: its trip's start, the end of a stand, or dispatch's
    # Expresses run, so the next train may not go the same way, and overtaking depends on the times.
    keeps_own_time: bool
    # The nearest trains ahead, this one and the nearest behind, in order; and which is this one.
    traffic: Callable[[], tuple[Sequence[TrainOnPlan], int]]
    cost: SecondCost = SecondCost()

    @property
    def is_first_stop(self) -> bool:
        return self.runner.reached == 0

    @property
    def needed_dwell_s(self) -> float:
        return self.stop.needed_dwell_s(self.flow_percent)

    @property
    def least_dwell_s(self) -> float:
        """What passengers need, or more if it would then leave too early, as limits allow."""
        until_time_s = 0.0
        if self.delay_s is not None:
            until_time_s = self.planned_dwell_s - self.delay_s
            until_time_s -= 0.0 if self.is_timed else self.early_s
        return min(max(self.needed_dwell_s, until_time_s), self.stop.dwell_max_s)

    @property
    def next_delay_s(self) -> float:
        """How late it would reach the next stop, after the least dwell and a fixed-level run.

        A trip that the timetable lacks is never late, but is early if ahead of the fixed table.
        """
        run_s = self.section.at_level(self.section.fixed_level).run_s + self.overrun_s
        lost_s = self.least_dwell_s + run_s - self.planned_dwell_s - self.planned_run_s
        if self.delay_s is None:
            return min(self.runner.slip_s + lost_s, 0.0)
        return self.delay_s + lost_s

    @property
    def least_useful_run_s(self) -> float:
        """The running time below which it would leave the next stop early, where none may."""
        if self.delay_s is None or self.early_s:
            return 0.0
        fixed_s = self.section.at_level(self.section.fixed_level).run_s
        return fixed_s - self.next_delay_s - max(self.door_overrun_s, 0.0)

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
