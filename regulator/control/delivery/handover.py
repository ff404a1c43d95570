"""What one instance tells the other about its orders and its trains, and how that is taken in."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from regulator.control.delivery.record import matters, merged, store
from regulator.control.messages import Position
from regulator.control.modes import Mode
from regulator.control.operator.merging import merge_orders
from regulator.control.operator.standing import StandingOrders
from regulator.control.orders import Order
from regulator.control.state import CoreState, OrdersState, Told, TrainState
from regulator.control.tolerances import MOST_REMEMBERED_ORDERS
from regulator.control.tracking.roster import Roster, Sighting

# With the limits on orders, this keeps the message under a broker's 1 MiB.
_MOST_HANDED_TRAINS = 300


class HandedTrain(NamedTuple):
    """A train that is to turn short, or has been told more than an ordinary first command."""

    sighting: Sighting
    told: tuple[Told, ...]
    is_turned_short: bool


@dataclass(frozen=True)
class Handover:
    """One instance's orders, and those of its trains that the other must know about."""

    orders: OrdersState
    trains: list[HandedTrain]
    time_s: float
    leads: bool  # whether it is the leader's
    is_full: bool = False  # whether old order ids have been forgotten

    def adds_to(self, other: "Handover", now_s: float) -> bool:
        """Whether this has other orders, or says of some command what the other does not."""
        return self._in_force(now_s) != other._in_force(now_s) or bool(
            self._statuses() - other._statuses()
        )

    def _in_force(self, now_s: float) -> tuple[Mode, Mode, set[str]]:
        modes, standing = self.orders.modes, self.orders.standing
        return modes.at(now_s), modes.lasting, {o.id for o in standing if o.stands_at(now_s)}

    def _statuses(self) -> set[tuple[str, str]]:
        return {(told.command.id, told.status) for train in self.trains for told in train.told}


class News(NamedTuple):
    """What a handover has brought, besides trains."""

    has_orders: bool
    releases: list[tuple[Order, float]]  # those that freed trains from dispatch, with their times


def handover_of(state: CoreState) -> Handover:
    trains = [handed for train in state.trains.values() if (handed := _handed(state, train))]
    is_full = len(state.authority.answered) >= MOST_REMEMBERED_ORDERS
    return Handover(
        state.authority, trains[:_MOST_HANDED_TRAINS], state.now_s, state.is_publishing, is_full
    )


def take_in(
    handover: Handover, orders: StandingOrders, roster: Roster, state: CoreState, now_s: float
) -> News | None:
    """Merge a handover into the state. None, with nothing changed, if it holds no news."""
    before = replace(state.authority, answered=dict(state.authority.answered))
    releases = merge_orders(orders, handover.orders, leads=handover.leads, is_full=handover.is_full)
    has_trains = _merge_trains(handover, roster, state, now_s)
    has_orders = state.authority != before
    return News(has_orders, releases) if has_trains or has_orders else None


def _merge_trains(handover: Handover, roster: Roster, state: CoreState, now_s: float) -> bool:
    """Take in the other instance's trains and what they were told. Returns whether any is news."""
    before = {name: train.told for name, train in state.trains.items() if train.told}
    has_moved, listed = False, set()
    for handed in handover.trains:
        train, is_news = roster.note_sighting(handed.sighting)
        has_moved |= is_news
        for theirs in handed.told:
            ours = train.told_at(theirs.station_id, theirs.command.topic_kind)
            store(train, merged(ours, theirs, now_s, leads=handover.leads) if ours else theirs)
            listed.add((train.id, theirs.station_id))
    # A leader that does not list a hold or an ordered command never knew of it, or has replaced it.
    for train in state.trains.values() if handover.leads else ():
        for told in train.told:
            is_unlisted = (train.id, told.station_id) not in listed
            is_binding = told.kept_until_s > now_s or told.command.order_ids
            if is_unlisted and is_binding and told.published_s <= handover.time_s:
                store(train, replace(told, status="doubted"))
    return has_moved or before != {name: t.told for name, t in state.trains.items() if t.told}


def _handed(state: CoreState, train: TrainState) -> HandedTrain | None:
    is_turned_short = train.journey is not None and train.journey.is_turned_short
    # The leader's commands reach the broker before its handover does. A standby's may never have.
    told = tuple(
        replace(each, status="seen" if state.is_publishing else "doubted")
        if each.status == "sent"
        else each
        for each in train.told
        if matters(each, state.now_s) and each.command.topic_kind == "command"
    )
    if not (told or is_turned_short):
        return None
    last = train.call or told[-1].command
    direction_id = train.call.direction_id if train.call else None
    arrival = Position(last.arrival_s, last.stop_id, "STOPPED_AT", last.trip_id, direction_id)
    train_ids = (train.id, *state.other_ids_of(train.id))
    has_left = train.call is not None and not train.is_standing
    return HandedTrain(Sighting(train_ids, arrival, train.seen_s, has_left), told, is_turned_short)
