"""Keeps the tracked trains within their limit, and forgets those that are silent or misdated."""

from regulator.control.state import Call, CoreState, TrainState
from regulator.control.tolerances import FORGET_AFTER_S

# A feed can invent any number of trains. When there are too many, a tenth are dropped at once, and
# the places of ten times as many are remembered so that none is commanded twice.
MOST_TRAINS = 2000
_EVICTED_AT_ONCE = MOST_TRAINS // 10
_MOST_EVICTED = MOST_TRAINS * 10


def add_train(state: CoreState, train_id: str) -> TrainState:
    if len(state.trains) >= MOST_TRAINS:
        _make_room(state)
    train = state.trains[train_id] = TrainState(train_id)
    return train


def was_evicted_at(state: CoreState, call: Call, within_s: float) -> bool:
    """Whether the call's train stood at that stop when it was last dropped for want of room."""
    stop_id, seen_s = state.evicted.get(call.train_id, ("", 0.0))
    return stop_id == call.stop_id and call.arrival_s - seen_s < within_s


def forget_silent(state: CoreState) -> None:
    """Forget the trains that have long been silent, unless a command is recent or holds them."""
    oldest_s = state.now_s - FORGET_AFTER_S
    state.trains = {
        name: train
        for name, train in state.trains.items()
        if train.seen_s > oldest_s
        or any(t.published_s > oldest_s or t.kept_until_s > state.now_s for t in train.told)
    }
    state.started = {
        trip_id: due_s
        for trip_id, due_s in state.started.items()
        if due_s > oldest_s - FORGET_AFTER_S
    }
    state.other_ids = {name: key for name, key in state.other_ids.items() if key in state.trains}
    state.evicted = {name: seen for name, seen in state.evicted.items() if seen[1] > oldest_s}


def forget_after(state: CoreState, time_s: float) -> None:
    """Forget what was reported after `time_s`, which would make true reports seem out of order."""
    state.trains = {
        name: train if train.seen_s <= time_s else TrainState(name, told=train.told)
        for name, train in state.trains.items()
        if train.seen_s <= time_s or train.may_be_held(time_s)
    }
    state.other_ids = {name: key for name, key in state.other_ids.items() if key in state.trains}
    for table in state.calls:
        for calls in table.values():
            calls[:] = [call for call in calls if call.arrival_s <= time_s]
    for flows in state.flows:
        for station_id in [at for at, (flow, _) in flows.items() if flow.timestamp > time_s]:
            del flows[station_id]
    state.started = {trip_id: due_s for trip_id, due_s in state.started.items() if due_s <= time_s}
    state.turned_s = {at: came_s for at, came_s in state.turned_s.items() if came_s <= time_s}
    state.heard_s = state.moved_s = state.moved_again_s = 0.0


def _make_room(state: CoreState) -> None:
    """Forget some trains: first those never seen to move, so a flood spares the real ones."""
    by_worth = sorted(
        state.trains.values(),
        key=lambda train: (train.calls_made > 1 or train.may_be_held(state.now_s), train.seen_s),
    )
    for train in by_worth[:_EVICTED_AT_ONCE]:
        del state.trains[train.id]
        if train.call is not None:
            state.evicted[train.id] = (train.call.stop_id, train.seen_s)
    for name in list(state.evicted)[:-_MOST_EVICTED]:
        del state.evicted[name]
