"""All that the core remembers, as plain data. A checkpoint is this, written as JSON.

One stage changes each part, and the comments name it. Checkpoints are stored in journals, so a new
field needs a default, and any other change needs a step in `formats/journal/upgrade.py`.
"""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from regulator.control.command import Command, Proposal
from regulator.control.messages import Flow
from regulator.control.modes import ModeState
from regulator.control.orders import Acknowledgement, Order, Recommendation
from regulator.line.network import Platform
from regulator.line.usual_times import Estimates, Slope

# The timetable's blocks and depot moves are relied on while they come true more often than this.
_RELIABLE_SHARE = 0.6


@dataclass(slots=True)
class Journey:
    """A train's run along one plan, which is a trip's stops and times.

    A trip that the timetable knows follows its own times. Any other follows the fixed table along
    the likeliest pattern, from when it was first seen.
    """

    trip_id: str | None  # as reported
    plan_id: str  # the timetabled trip, or one that has the pattern
    matched: bool  # whether the timetable knows the trip
    origin_s: float  # the epoch time from which the plan counts
    index: int  # the last stop reached
    slip_s: float = 0.0  # how far behind the plan it is expected to be at its next stop
    is_turned_short: bool = False  # an order makes its present call its last
    is_confirmed: bool = False  # the train has been reported at two of its stops
    shift_s: float = 0.0  # dispatch's: how far it has moved the plan, which strategies steer to


@dataclass(slots=True)
class Call:
    """One train's stand at one platform."""

    train_id: str
    trip_id: str | None
    stop_id: str
    direction_id: int
    arrival_s: float
    planned_departure_s: float
    slip_s: float  # behind the plan on arrival, and once it has left, on departure
    matched: bool  # whether the plan is the timetable's
    origin_s: float
    departure_s: float | None = None
    is_last: bool = False  # the trip ends here
    likely_departure_s: float | None = None  # if the train was next reported at a later stop
    plan_id: str = ""  # with `origin_s`, it tells this journey from the train's next
    is_stand: bool = False  # the timetable has the trip wait here, for longer than any dwell
    load_percent: float | None = None  # as the train reported it on arrival

    def is_on(self, journey: Journey) -> bool:
        same_trip = (self.trip_id, self.origin_s) == (journey.trip_id, journey.origin_s)
        return same_trip and (bool(self.trip_id) or self.plan_id == journey.plan_id)

    def soonest_departure_s(self, dwell_s: float) -> float:
        """When that dwell ends, or any timetabled stand."""
        return max(self.arrival_s + dwell_s, self.planned_departure_s * self.is_stand)


@dataclass(slots=True)
class Timing:
    """The times of a train's last reported call, from which its next one shows a running time."""

    plan_id: str
    origin_s: float
    matched: bool
    index: int
    station_id: str
    arrival_s: float
    delay_s: float  # behind the plan on arrival, as dispatch has moved it
    turned_s: float | None  # at a trip's first call, when the train ended its last trip there
    departure_s: float | None = None
    commanded_s: float | None = None  # the departure, unless the operator held the train
    commanded_run_s: float = 0.0
    pace_s: float = 0.0  # how much longer than others the train has lately taken for a section
    off_s: float = 0.0  # as `delay_s`, but zero where the arrival need not be off its time


@dataclass(slots=True)
class Learned:
    """What the feed has shown of how the line is really run."""

    estimates: Estimates = field(default_factory=dict)
    # How often lately a train ran the next trip of its block, and entered or left service where
    # the timetable has it do so.
    block_share: float = 1.0
    depot_share: float = 1.0
    # By station: the longest that a train has lately taken to be reported on its next trip.
    renumbering_s: dict[str, float] = field(default_factory=dict)
    # Its share is 0 where trips start at their times, and 1 where they start after a usual layover.
    layover_slope: Slope = field(default_factory=Slope)
    # By the key of a run: how much longer than usual the last trains took there, with the dwell.
    slowness_s: dict[str, float] = field(default_factory=dict)
    # How much of that, and of a train's own pace, the next such time has shown.
    slowness_slope: Slope = field(default_factory=Slope)
    pace_slope: Slope = field(default_factory=Slope)
    source: str | None = None  # a digest of the `learned.toml` that it started from
    since_s: float = 0.0  # when an operator last had it all forgotten

    @property
    def blocks_hold(self) -> bool:
        return self.block_share > _RELIABLE_SHARE

    @property
    def depots_hold(self) -> bool:
        return self.depot_share > _RELIABLE_SHARE


@dataclass(frozen=True, slots=True)
class Departure:
    """What dispatch plans for a train at the station where it stands or will next call."""

    station_id: str
    time_s: float | None  # None is as soon as its dwell is over
    arrival_s: float
    ready_s: float  # the soonest that it could leave
    reason: str
    follower_id: str  # the train next due there after it, if one is known
    gap_behind_s: float | None = None  # to that train
    spare_s: float | None = None  # how much later its trip could end and not delay its next


@dataclass(frozen=True, slots=True)
class Decision:
    """What a train should do at its latest call: a proposal, and the guard's command for it."""

    proposal: Proposal
    command: Command
    is_dispatched: bool = False  # whether dispatch may still re-time it


@dataclass(frozen=True, slots=True)
class Told:
    """The last command that either instance published for a train at one station."""

    command: Command
    station_id: str  # empty if a reload has removed it, and then it counts wherever the train is
    train_ids: tuple[str, ...]  # the ids of the train that it went to
    published_s: float
    # `sent` until it is seen on the broker; `doubted` if the train may be obeying another.
    status: Literal["sent", "seen", "doubted"]
    may_be_repeat: bool  # the other instance may have used its id, so the train may have dropped it
    # The end of the longest hold that any command has given here, and whether an order gave one.
    # No train acknowledges a release, so these outlast it.
    kept_until_s: float = 0.0
    was_held: bool = False
    renewals: int = 0  # how often it has been sent again unchanged
    is_passed: bool = False  # the train has since been reported at one later stop


@dataclass(slots=True)
class TrainState:
    """One train, under the id that last reported it."""

    id: str
    # Tracking's.
    seen_s: float = 0.0
    stop_id: str = ""
    status: str = ""
    last_station_id: str | None = None  # where it last stood, which shows its direction
    journey: Journey | None = None
    call: Call | None = None  # the journey's latest
    leaves_s: float = 0.0  # when it is expected to leave its call, and how long to run after
    run_s: float = 0.0
    left_heard_s: float = 0.0  # when the report came that it had left its call
    calls_made: int = 0
    trips_made: int = 0
    was_running: bool = False  # it has been reported between two stops
    is_unplaced: bool = False  # its last report has it running where its journey does not lead
    joined: tuple[str, str] = ("", "")  # the last other id to be taken for its own, and the station
    replaced_s: float = 0.0  # when a new id started the trip that this train was expected to
    load_percent: float | None = None
    timing: Timing | None = None
    # Dispatch's.
    departure: Departure | None = None
    # Decisions'. It ends with the call.
    decision: Decision | None = None
    # Delivery's. A report may be wrong, so a hold at another station is kept in `told` too.
    told: tuple[Told, ...] = ()
    used_call_ids: dict[str, None] = field(default_factory=dict)

    @property
    def is_standing(self) -> bool:
        return self.call is not None and self.call.departure_s is None

    @property
    def has_moved(self) -> bool:
        return self.calls_made > 1 or self.was_running

    @property
    def is_held(self) -> bool:
        """Whether an order holds it at its call."""
        return self.is_standing and self.decision is not None and self.decision.command.is_held

    @property
    def due_s(self) -> float:
        """When it should leave the stop where it stands, or else reach the next."""
        left_s = self.call.departure_s if self.call else None
        return self.leaves_s if left_s is None else left_s + self.run_s

    def told_at(self, station_id: str, topic_kind: str = "command") -> Told | None:
        for told in self.told:
            if told.station_id in (station_id, "") and told.command.topic_kind == topic_kind:
                return told
        return None

    def may_be_held(self, now_s: float, *, by_order: bool = False) -> bool:
        """Whether a command that was published for any station may still keep the train there."""
        return any(t.kept_until_s > now_s and (t.was_held or not by_order) for t in self.told)


@dataclass(slots=True)
class OrdersState:
    """The mode, the orders in force, and the answers that orders have had."""

    modes: ModeState = field(default_factory=ModeState)
    standing: list[Order] = field(default_factory=list)  # oldest first; expiry is `expires_at`
    answered: dict[str, Acknowledgement] = field(default_factory=dict)
    recommendation: Recommendation | None = None  # the one that is open
    declared_s: dict[str, float] = field(default_factory=dict)  # when each standing order came
    fingerprints: dict[str, str] = field(default_factory=dict)  # of the orders in `answered`
    ordered_s: float = 0.0  # when the last order was accepted
    forgotten_s: float = 0.0  # when the last order came to forget what has been learned
    mode_order: tuple[str, float] = ("", 0.0)  # the id of the last that set the mode, and when
    # The last few releases and their times, for holds that only another instance knows of.
    releases: list[tuple[Order, float]] = field(default_factory=list)
    # For the stop ids in standing orders, the station's name and the stop's one direction, if any.
    places: dict[str, tuple[str, int | None]] = field(default_factory=dict)


@dataclass(slots=True)
class CoreState:
    """The whole state of one line."""

    # Tracking's.
    now_s: float = 0.0
    trains: dict[str, TrainState] = field(default_factory=dict)
    # Where and when each train that was dropped for want of room was last seen.
    evicted: dict[str, tuple[str, float]] = field(default_factory=dict)
    # For a coupled unit's id, or one that a train used to have: the train's key in `trains`.
    other_ids: dict[str, str] = field(default_factory=dict)
    # By direction, then station: the latest calls, oldest first.
    calls: tuple[dict[str, list[Call]], dict[str, list[Call]]] = field(
        default_factory=lambda: ({}, {})
    )
    # By direction, then station: the latest flow, and whether it is for that platform alone.
    flows: tuple[dict[str, tuple[Flow, bool]], dict[str, tuple[Flow, bool]]] = field(
        default_factory=lambda: ({}, {})
    )
    learned: Learned = field(default_factory=Learned)
    # When positions began to come, or came back after a silence, and when the last one came.
    heard_since_s: float = 0.0
    heard_s: float = 0.0
    moved_s: float = 0.0  # when a train last arrived or left, and the last did so after a lull
    moved_again_s: float = 0.0
    started: dict[str, float] = field(default_factory=dict)  # confirmed trips, and when due
    # By station: when the last train to start a trip there had come in.
    turned_s: dict[str, float] = field(default_factory=dict)
    run_as: tuple[tuple[date, date], ...] = ()  # a service day, and the day whose trips it runs
    # A service day, and how many of its trips have been near their times and far from them.
    offsets: tuple[date, int, int] = (date.min, 0, 0)
    # The operator's stage's.
    authority: OrdersState = field(default_factory=OrdersState)
    # Dispatch's.
    unsettled_until_s: float = 0.0  # from then, the line counts as running to its timetable
    disrupted_until_s: float = 0.0  # a serious blockage's effects last until then
    plan_due_s: float = 0.0  # when dispatch should next plan
    plans_made: tuple[float, int] = (0.0, 0)  # the latest window of time, and the plans in it
    # Short turns that have been estimated or offered, and when each may be again.
    turns_tried: dict[str, float] = field(default_factory=dict)
    # Delivery's.
    is_publishing: bool = True  # false for a standby, and for a leader with no broker
    resumed_s: float = 0.0  # when it last took over from another instance or an earlier start

    def key_of(self, train_id: str) -> str:
        """The id under which the train that has, or had, this one is now kept."""
        return self.other_ids.get(train_id, train_id)

    def other_ids_of(self, train_id: str) -> list[str]:
        """The ids of the train's other units, and those that it had before."""
        return [other_id for other_id, key in self.other_ids.items() if key == train_id]

    def calls_at(self, platform: Platform) -> list[Call]:
        """The platform's latest calls, oldest first."""
        return self.calls[platform[1]].get(platform[0], [])

    @property
    def is_disrupted(self) -> bool:
        return self.now_s < self.disrupted_until_s
