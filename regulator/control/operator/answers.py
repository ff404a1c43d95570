"""Words the answer to an order: what it bears on now, or why it may bear on nothing."""

from collections.abc import Iterator, Sequence

from regulator.control.command import Command
from regulator.control.operator.standing import StandingOrders
from regulator.control.orders import Order
from regulator.control.state import CoreState, TrainState
from regulator.control.tolerances import REPORT_LAG_S
from regulator.errors import InputError, suggest
from regulator.line.model import Line
from regulator.line.network import Platform

# As many as fit in a line or two of an answer.
_MOST_TRAINS_NAMED = 5


class Answers:
    """Finds the trains that an order affects, and says so in words. It changes nothing."""

    def __init__(self, line: Line, orders: StandingOrders, state: CoreState) -> None:
        self._line = line
        self._network = line.network
        self._orders = orders
        self._state = state

    def reason(self, order: Order, commands: Sequence[Command]) -> str:
        """What to know about an order that was accepted, and that led to these commands."""
        parts = list(self._mismatches(order)) or list(self._effects(order, commands))
        if order.action == "blockage" and self._line.dispatch is None:
            parts.append("the line has no [dispatch], so no train is held for it")
        mode = self._orders.mode(self._state.now_s)
        if not mode.commands_trains and order.action not in ("mode", "dismiss"):
            parts.append(f"in mode {mode}, no new call gets a command")
        return "; ".join(parts)

    def unheld(self, release: Order) -> list[TrainState]:
        """The trains at a platform that a release names, and that no order holds."""
        return [train for train in self._covered(release) if not self._holding_ids(train)]

    def refusal(self, release: Order) -> InputError:
        """Why a release that ends no order frees no train either."""
        causes = [*self._mismatches(release), *self._still_held(self._covered(release))]
        return InputError("; ".join(["no standing order matches this release", *causes]))

    def unmatched(self) -> Iterator[str]:
        """Describe each standing order that no longer bears on what it named."""
        for order in self._orders.standing(self._state.now_s):
            for stop_id in (order.stop_id, order.next_stop_id):
                if stop_id is not None and stop_id not in self._network.station_of:
                    yield f"order {order.id!r} names {stop_id!r}, which the line no longer has"
            train = self._state.trains.get(order.train_id or "")
            if order.action == "hold" and train and train.journey and train.is_standing:
                for call in self._state.calls_at(self._onward(train)[0])[-1:]:
                    if call.arrival_s > train.seen_s and self._may_be_held_here(train):
                        yield (
                            f"order {order.id!r} holds {train.id!r}, but {call.train_id!r} has "
                            "since been reported in its place"
                        )

    def _mismatches(self, order: Order) -> Iterator[str]:
        trains = self._state.trains
        if order.train_id is not None and order.train_id not in trains:
            hint = suggest(order.train_id, trains) if trains else "none has reported yet"
            yield f"it matches no known train; {hint}"[:300]
        if order.stop_id is not None and order.next_stop_id is None:
            platforms = self._network.platforms_of(order.stop_id, order.direction_id)
            if not platforms:
                lacks = f"{order.stop_id} has no direction {order.direction_id}"
                yield f"it matches no platform: {lacks}"
            elif not any(map(self._network.way_from, platforms)):
                yield f"it matches no call: every trip ends at {order.stop_id}"

    def _effects(self, order: Order, commands: Sequence[Command]) -> Iterator[str]:
        trains = self._state.trains
        if order.action == "short_turn":
            yield self._turn(order, trains[order.train_id or ""])
        elif order.action in ("mode", "strategy", "cancel", "dismiss"):
            if revised := [trains[each.train_id] for each in commands if each.train_id in trains]:
                yield f"it revises {self._named(revised)}"
        elif order.action == "forget_learned":
            yield "usual times start again from the line folder"
        elif order.action == "release":
            if free := self.unheld(order):
                yield f"it releases {self._named(free)}"
            yield from self._still_held(self._covered(order))
        elif standing := [train for train in self._covered(order) if train.is_standing]:
            yield f"it bears on {self._named(standing)}"
        elif order.train_id is not None:
            yield f"it bears on {order.train_id} once it is reported standing where this applies"
        elif order.action in ("hold", "blockage"):
            yield f"no train stands at {self._name(order.stop_id)} now"

    def _turn(self, order: Order, train: TrainState) -> str:
        name = self._name(order.stop_id)
        if train.journey and train.journey.is_turned_short:
            return f"{train.id} stands at {name}, and ends its trip there"
        if any(self._orders.short_turn_at(train.id, each) for each in self._onward(train)[1:]):
            return f"{train.id} will end its trip at {name}"
        return f"{name} is not ahead of {train.id} on this trip, so it can turn only on a later one"

    def _covered(self, order: Order) -> list[TrainState]:
        """The trains in the order's scope that stand at a platform, or may be held at one."""
        scope, stale_s = self._orders.scope, self._line.regulation.position_stale_s
        return [
            train
            for train in self._state.trains.values()
            if len(onward := self._onward(train)) > 1
            and scope.covers(order, train.id, onward[0])
            and scope.leads_to(order, onward[1])
            and (
                self._may_be_held_here(train)
                or (train.is_standing and order.train_id)
                or (train.is_standing and self._state.now_s - train.seen_s <= stale_s)
            )
        ]

    def _still_held(self, trains: Sequence[TrainState]) -> Iterator[str]:
        for train in trains[:_MOST_TRAINS_NAMED]:
            if ids := self._holding_ids(train):
                yield f"{train.id} is still held by order {ids[0]!r}"

    def _holding_ids(self, train: TrainState) -> list[str]:
        return [order.id for order in self._orders.bearing_on(train) if order.action == "hold"]

    def _may_be_held_here(self, train: TrainState) -> bool:
        told = train.told_at(self._onward(train)[0][0])
        return told is not None and told.kept_until_s > self._state.now_s

    def _onward(self, train: TrainState) -> Sequence[Platform]:
        """The platform of the train's latest call, and those after it on its plan."""
        if (journey := train.journey) is None:
            return ()
        return self._network.pattern_of[journey.plan_id].platforms[journey.index :]

    def _named(self, trains: Sequence[TrainState]) -> str:
        named = [self._whereabouts(train) for train in trains[:_MOST_TRAINS_NAMED]]
        more = len(trains) - len(named)
        return ", ".join(named) + (f" and {more} more" if more else "")

    def _whereabouts(self, train: TrainState) -> str:
        silent_s = self._state.now_s - train.seen_s
        silence = f" (last heard {silent_s:.0f} s ago)" if silent_s > REPORT_LAG_S else ""
        return f"{train.id} at {self._name(self._onward(train)[0][0])}{silence}"

    def _name(self, stop_id: str | None) -> str:
        return self._network.station_name(stop_id or "")
