"""Finds the platforms that no train can leave, and estimates until when."""

from collections.abc import Iterable
from typing import NamedTuple

from regulator.control.orders import Order
from regulator.control.state import Call, CoreState, TrainState
from regulator.control.tracking.calls import call_ahead
from regulator.control.tracking.service import Service
from regulator.line.model import Line
from regulator.line.network import Platform

# What has lasted a while is assumed to last this share of that again, up to a limit.
_FURTHER_SHARE = 0.75
_MOST_FURTHER_S = 600.0
# How long after the way clears a waiting train needs to get moving.
_RESTART_S = 60.0
# A train may be reported at its last stop long after it has moved to a siding, which takes this.
_STABLING_S = 300.0


class Blockage(NamedTuple):
    """A platform that no train can leave."""

    platform: Platform  # if a train is stuck between stations, the one that it is heading for
    until_s: float
    overdue_s: float  # how long a train has been stuck there, or zero if that was only declared
    train_id: str = ""  # empty if the operator declared it


def declared(line: Line, orders: Iterable[Order]) -> dict[Platform, Blockage]:
    """The blockages that standing orders declare. A stop for both directions blocks both."""
    return {
        platform: Blockage(platform, order.expires_at, 0.0)
        for order in orders
        if order.action == "blockage" and order.stop_id and order.expires_at
        for platform in line.network.platforms_of(order.stop_id, order.direction_id)
    }


def noticed(
    service: Service,
    state: CoreState,
    train: TrainState,
    here: Platform,
    onward: Platform,
    due_s: float,
) -> Blockage | None:
    """The blockage that a train makes if it was reported not to have moved by `due_s`.

    A train that is only queuing behind another makes none.
    """
    call = train.call
    assert call is not None
    leader = call_ahead(state, here, call)
    if leader and (other := _train_at(state, leader)) and service.has(other):
        return None  # the train ahead is still in the section
    if ahead := state.calls_at(onward):
        is_parked = ahead[-1].is_last and state.now_s - ahead[-1].arrival_s > _STABLING_S
        if (
            ahead[-1].departure_s is None
            and not is_parked
            and (other := _train_at(state, ahead[-1]))
            and state.now_s - other.seen_s < _RESTART_S
            and service.has(other)
        ):
            return None  # the next platform is taken
        due_s = max(due_s, (ahead[-1].departure_s or ahead[-1].arrival_s) + _RESTART_S)
    overdue_s = train.seen_s - due_s
    if overdue_s <= 0:
        return None
    platform = here if call.departure_s is None else onward
    return Blockage(platform, state.now_s + further_s(overdue_s), overdue_s, train.id)


def further_s(overdue_s: float) -> float:
    """How much longer to expect a delay to last, when all that is known is its length so far."""
    return min(_FURTHER_SHARE * max(overdue_s, 0.0), _MOST_FURTHER_S)


def _train_at(state: CoreState, call: Call) -> TrainState | None:
    """The call's train, if it has made no call since."""
    train = state.trains.get(call.train_id)
    return train if train and train.call is call else None
