"""What one instance tells another about orders and held trains, and how the two are merged.

Either may have missed orders that the other took. So each lists the ids that it has accepted: an
order stands unless one of them knows its id and has ended it. Likewise a train may be held wherever
either has held it, unless one of them knew of that hold and has seen the train go on.
"""

from collections.abc import Collection, Sequence
from typing import Self

from pydantic import BaseModel, Field

from regulator.control.messages import Position
from regulator.control.modes import ModeState
from regulator.control.operator.standing import (
    MOST_REMEMBERED_ORDERS,
    MOST_STANDING_ORDERS,
    OrdersState,
    StandingOrders,
)
from regulator.control.orders import Acknowledgement, Order, Recommendation
from regulator.control.state import CoreState, Hold, PassedHold, TrainState

# With the limits on orders, this keeps the message under a broker's 1 MiB.
_MOST_TRAINS = 300


class HandedTrain(BaseModel, frozen=True):
    """A train that may be held, is being turned short, or has a command that orders shaped."""

    id: str
    arrival: Position
    seen_s: float
    has_left: bool
    other_ids: list[str]
    holds: tuple[Hold, ...]
    is_turned_short: bool
    command_id: str = Field(description="Of its last command; empty if none is known to be sent")
    order_ids: tuple[str, ...]
    depart_s: float

    @classmethod
    def of(cls, train: TrainState, other_ids: list[str]) -> Self:
        call, decision = train.call, train.decision
        command = decision.command if decision and not decision.is_in_doubt else None
        if command and command.topic_kind == "advice":
            command = None
        assert call is not None
        return cls(
            id=train.id,
            arrival=Position(
                call.arrival_s, call.stop_id, "STOPPED_AT", call.trip_id, call.direction_id
            ),
            seen_s=train.seen_s,
            has_left=not train.is_standing,
            other_ids=other_ids,
            holds=train.holds,
            is_turned_short=train.journey is not None and train.journey.is_turned_short,
            command_id=command.id if command else "",
            order_ids=command.order_ids if command else (),
            depart_s=command.depart_s if command else 0.0,
        )


class Handover(BaseModel, frozen=True):
    """An instance's mode, standing orders, open recommendation and held trains."""

    modes: ModeState
    standing: list[Order]
    last_answer: Acknowledgement | None
    recommendation: Recommendation | None = None
    accepted: dict[str, str] | None = Field(None, description="Order ids, with their fingerprints")
    is_full: bool = Field(False, description="Whether older ids have been forgotten")
    declared_s: dict[str, float] = Field({}, description="When each standing order came")
    releases: list[tuple[Order, float]] = Field([], description="The last few, and their times")
    mode_order: tuple[str, float] = ("", 0.0)
    ordered_s: float = Field(0.0, description="When the last order was accepted")
    trains: list[HandedTrain] = []
    passed_holds: list[PassedHold] = []
    time_s: float = 0.0
    instance: str = ""
    leads: bool = True

    @classmethod
    def of(cls, state: CoreState, trains: Sequence[HandedTrain]) -> "Handover":
        orders = state.authority
        return cls.model_construct(
            modes=orders.modes,
            standing=list(orders.standing),
            last_answer=next(reversed(orders.answered.values()), None),
            recommendation=orders.recommendation,
            accepted=_accepted(orders),
            is_full=len(orders.answered) >= MOST_REMEMBERED_ORDERS,
            declared_s=dict(orders.declared_s),
            releases=orders.releases,
            mode_order=orders.mode_order,
            ordered_s=orders.ordered_s,
            trains=list(trains[:_MOST_TRAINS]),
            passed_holds=state.passed_holds,
            time_s=state.now_s,
        )

    def without_orders(self) -> "Handover":
        """Only the trains, as an instance that has no election takes it after a restart."""
        kept = {"trains": self.trains, "time_s": self.time_s, "instance": self.instance}
        return Handover.of(CoreState(), ()).model_copy(update=kept | {"leads": False})

    def trimmed_for(self, state: OrdersState) -> Self:
        """Without the many ids that `state` has and that decide nothing, for the journal."""
        if self.accepted is None:
            return self
        ours = _accepted(state)
        shared = [order_id for order_id in ours if order_id in self.accepted]
        orders = (*state.standing, *(release for release, _ in state.releases))
        idle = {*shared[:-1]} - {state.mode_order[0], *(order.id for order in orders)}
        accepted = {name: each for name, each in self.accepted.items() if name not in idle}
        return self.model_copy(update={"accepted": accepted})

    def differs_from(self, state: CoreState, now_s: float) -> bool:
        """Whether `state` has other orders, or a hold by order that this does not list."""
        ours, theirs = (
            {order.id for order in orders if not order.expires_at or now_s < order.expires_at}
            for orders in (state.authority.standing, self.standing)
        )
        our_holds, their_holds = (
            {
                (state.key_of(train.id), hold.stop_id)
                for train in trains
                for hold in train.holds
                if hold.is_ordered and hold.until_s > now_s
            }
            for trains in (state.trains.values(), self.trains)
        )
        return (ours, state.authority.modes) != (theirs, self.modes) or not our_holds <= their_holds

    def _knows_all_of(self, state: OrdersState) -> bool:
        """Whether this is a leader's, and has the last order that `state` accepted."""
        last_id = next(reversed(_accepted(state)), None)
        return self.leads and self.accepted is not None and last_id in (None, *self.accepted)

    def merge_into(self, state: OrdersState, orders: StandingOrders) -> None:
        ours, theirs = _accepted(state), {*self._known_ids(state)}
        if self._knows_all_of(state):
            state.recommendation = self.recommendation
        # One side may have been away for more orders than the other remembers. The later wins.
        if theirs.isdisjoint(ours):
            if self.is_full and self.ordered_s >= state.ordered_s:
                theirs.update(ours)
            elif len(state.answered) >= MOST_REMEMBERED_ORDERS:
                return
        # The operator was told the leader's answer, whatever a standby's would have been.
        if self.leads and (last := self.last_answer) and not last.accepted and last.id in ours:
            theirs.add(last.id)
            orders.remember(last, ours[last.id])
        known = ours if self.leads else {*ours, *state.answered}
        if self._has_later_mode(state, ours, theirs):
            state.modes, state.mode_order = self.modes, self.mode_order
        standing_ids = {order.id for order in self.standing}
        merged = [o for o in state.standing if o.id in standing_ids or o.id not in theirs]
        state.declared_s = self.declared_s | state.declared_s
        if new := [order for order in self.standing if order.id not in known]:
            merged = sorted(merged + new, key=lambda order: state.declared_s.get(order.id, 0.0))
            merged = [
                order
                for place, order in enumerate(merged, 1)
                if not any(orders.ends(later, order) for later in merged[place:])
            ]
        # A hold that one side never knew is still ended by a release that it took later.
        missed = [each for each in self.releases if each[0].id not in known]
        unshared = [each for each in state.releases if each[0].id not in theirs]
        for release, time_s in missed + unshared:
            merged = [
                order
                for order in merged
                if state.declared_s.get(order.id, 0.0) >= time_s or not orders.ends(release, order)
            ]
        orders.note_releases(missed)
        orders.keep(merged[-MOST_STANDING_ORDERS:])
        for order_id, fingerprint in (self.accepted or dict.fromkeys(standing_ids, "")).items():
            if order_id not in known:
                orders.remember(Acknowledgement(order_id, True), fingerprint)
                state.ordered_s = max(state.ordered_s, self.ordered_s)

    def _has_later_mode(
        self, state: OrdersState, ours: Collection[str], theirs: Collection[str]
    ) -> bool:
        """A mode order that the other side never had outranks one that it had; then, the later."""
        if self.accepted is None:
            return self.last_answer is not None and all(each in theirs for each in ours)
        (our_id, our_s), (their_id, their_s) = state.mode_order, self.mode_order
        if our_id and our_id == their_id:
            return False
        our_rank = bool(our_id) and our_id not in theirs, our_s, state.modes != ModeState()
        their_rank = bool(their_id) and their_id not in ours, their_s, self.modes != ModeState()
        # Under the event clock two orders may come at one time, and then the leader's word goes.
        return their_rank > our_rank or (their_rank == our_rank and self.leads)

    def _known_ids(self, state: OrdersState) -> Collection[str]:
        if self.accepted is not None:
            return self.accepted
        # The first release gives only its last answer, and is taken to know all up to that.
        ids = list(_accepted(state))
        last_id = self.last_answer.id if self.last_answer else None
        return ids[: ids.index(last_id) + 1] if last_id in ids else ids if last_id else []


def _accepted(state: OrdersState) -> dict[str, str]:
    standing_ids = [order.id for order in state.standing if order.id not in state.answered]
    ids = (*standing_ids, *(name for name, answer in state.answered.items() if answer.accepted))
    return {order_id: state.fingerprints.get(order_id, "") for order_id in ids}
