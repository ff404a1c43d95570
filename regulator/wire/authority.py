"""The payload of the `authority` topic, and its translation to and from the core's handover.

Instances of different releases form a pair during an upgrade, so every released field is still
written, and a payload that lacks the later ones is still read.
"""

from dataclasses import dataclass, replace
from typing import Self

from pydantic import BaseModel, Field

from regulator.control.command import Command
from regulator.control.delivery.call_ids import digest
from regulator.control.delivery.handover import HandedTrain, Handover
from regulator.control.messages import Position
from regulator.control.modes import Mode, ModeState
from regulator.control.operator.standing import SHORT_TURN_S
from regulator.control.orders import Acknowledgement, Order, Recommendation
from regulator.control.state import CoreState, OrdersState, Told
from regulator.control.tolerances import VALID_AFTER_DEPARTURE_S
from regulator.control.tracking.roster import Sighting
from regulator.line.network import Network

_REFUSED_ELSEWHERE = "the other instance refused it"


@dataclass(frozen=True)
class Hold:
    """How long some command has told a train to wait at a stop."""

    stop_id: str
    direction_id: int
    until_s: float
    is_ordered: bool = True  # by the operator, and not only by dispatch


@dataclass(frozen=True)
class PassedHold:
    """A stop at which a train was held by order, and when it was known to have gone on."""

    train_id: str
    stop_id: str
    time_s: float


class AuthorityTrain(BaseModel, frozen=True):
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
    told: tuple[Told, ...] | None = Field(None, description="Its last command at each station")

    @classmethod
    def of(cls, handed: HandedTrain) -> "AuthorityTrain":
        (train_id, *other_ids), arrival, seen_s, has_left = handed.sighting
        here = (t for t in handed.told if t.command.stop_id == arrival.stop_id)
        command = next((told.command for told in here if told.status != "doubted"), None)
        return cls.model_construct(
            id=train_id,
            arrival=arrival,
            seen_s=seen_s,
            has_left=has_left,
            other_ids=other_ids,
            holds=tuple(
                Hold(t.command.stop_id, arrival.direction_id or 0, t.kept_until_s, t.was_held)
                for t in handed.told
                if t.kept_until_s
            ),
            is_turned_short=handed.is_turned_short,
            command_id=command.id if command else "",
            order_ids=command.order_ids if command else (),
            depart_s=command.depart_s if command else 0.0,
            told=tuple(replace(t, command=replace(t.command, why={})) for t in handed.told),
        )

    def handed(self, network: Network, published_s: float) -> HandedTrain:
        """`published_s` dates the commands of a release that gives no time. Zero doubts them."""
        told = self._told_from_holds(published_s) if self.told is None else self.told
        return HandedTrain(
            Sighting((self.id, *self.other_ids), self.arrival, self.seen_s, self.has_left),
            tuple(
                replace(each, station_id=network.station_of[each.command.stop_id])
                for each in told
                if each.command.stop_id in network.station_of
            ),
            self.is_turned_short,
        )

    def _told_from_holds(self, published_s: float) -> tuple[Told, ...]:
        arrival, ids = self.arrival, (self.id, *self.other_ids)
        records = {
            hold.stop_id: told_from_hold(ids, arrival.trip_id, arrival.timestamp, hold)
            for hold in (Hold(arrival.stop_id, 0, 0.0, False), *self.holds)
        }
        here = records[arrival.stop_id]
        if self.command_id and published_s:
            is_timed = self.depart_s >= here.kept_until_s > 0
            command = replace(
                here.command,
                id=self.command_id,
                depart_s=self.depart_s,
                valid_until_s=self.depart_s + VALID_AFTER_DEPARTURE_S,
                order_ids=self.order_ids,
                is_held=is_timed and here.was_held,
                is_timed=is_timed,
            )
            here = replace(here, command=command, published_s=published_s, status="seen")
        records[arrival.stop_id] = here
        return tuple(told for told in records.values() if told.command.id or told.kept_until_s)


def told_from_hold(
    train_ids: tuple[str, ...], trip_id: str | None, arrival_s: float, hold: Hold
) -> Told:
    """A doubted record, for a hold whose command an earlier release did not keep."""
    command = Command(
        *("", train_ids[0], trip_id, hold.stop_id, "", arrival_s, hold.until_s, hold.until_s),
        *(-1, 0, "", 0.0, 0.0, "", Mode.AUTO, {}),  # no level equals this one
        is_held=hold.is_ordered,
        is_timed=True,
    )
    return Told(command, "", train_ids, 0.0, "doubted", False, hold.until_s, hold.is_ordered)


def turn_order(train_id: str, stop_id: str, arrival_s: float) -> Order:
    """An order for a turn under way, which an earlier release dropped as the train arrived."""
    order_id, until_s = f"turn-{digest(train_id, stop_id)}", arrival_s + SHORT_TURN_S
    return Order(order_id, "regulator", "short_turn", until_s, train_id=train_id, stop_id=stop_id)


class Authority(BaseModel, frozen=True, title="Handover"):
    """An instance's mode, standing orders, open recommendation and held trains."""

    modes: ModeState
    standing: list[Order]
    last_answer: Acknowledgement | None
    recommendation: Recommendation | None = None
    accepted: dict[str, str] | None = Field(None, description="Order ids, with their fingerprints")
    refused: dict[str, str] = Field({}, description="Likewise")
    is_full: bool = Field(False, description="Whether older ids have been forgotten")
    declared_s: dict[str, float] = Field({}, description="When each standing order came")
    releases: list[tuple[Order, float]] = Field([], description="The last few, and their times")
    mode_order: tuple[str, float] = ("", 0.0)
    ordered_s: float = Field(0.0, description="When the last order was accepted")
    forgotten_s: float = Field(0.0, description="When the last `forget_learned` was accepted")
    trains: list[AuthorityTrain] = []
    passed_holds: list[PassedHold] = Field([], description="No longer filled in")
    time_s: float = 0.0
    instance: str = ""
    leads: bool = True

    @classmethod
    def of(cls, handover: Handover, instance: str) -> "Authority":
        orders = handover.orders
        answers = {order.id: True for order in orders.standing if order.id not in orders.answered}
        answers |= {name: answer.accepted for name, answer in orders.answered.items()}
        accepted, refused = (
            {name: orders.fingerprints.get(name, "") for name in answers if answers[name] is wanted}
            for wanted in (True, False)
        )
        return cls.model_construct(
            modes=orders.modes,
            standing=list(orders.standing),
            last_answer=next(reversed(orders.answered.values()), None),
            recommendation=orders.recommendation,
            accepted=accepted,
            refused=refused,
            is_full=handover.is_full,
            declared_s=dict(orders.declared_s),
            releases=orders.releases,
            mode_order=orders.mode_order,
            ordered_s=orders.ordered_s,
            forgotten_s=orders.forgotten_s,
            trains=[AuthorityTrain.of(each) for each in handover.trains],
            time_s=handover.time_s,
            instance=instance,
            leads=handover.leads,
        )

    def without_orders(self) -> "Authority":
        """Only the trains, as an instance that has no election takes it after a restart."""
        trains = [each.model_copy(update={"is_turned_short": False}) for each in self.trains]
        empty = Authority.of(Handover(OrdersState(), [], self.time_s, leads=False), self.instance)
        return empty.model_copy(update={"trains": trains})

    def trimmed_for(self, ours: OrdersState) -> Self:
        """Without the many ids that `ours` has and that decide nothing, for the journal."""
        if self.accepted is None:
            return self
        shared = [
            name
            for name, answer in ours.answered.items()
            if name in (self.accepted if answer.accepted else self.refused)
        ]
        orders = (*ours.standing, *(release for release, _ in ours.releases))
        # One shared id stays, to show that the two instances' memories overlap.
        last = [name for name in shared if name in self.accepted][-1:]
        idle = {*shared} - {*last, ours.mode_order[0], *(order.id for order in orders)}
        accepted, refused = (
            {name: each for name, each in ids.items() if name not in idle}
            for ids in (self.accepted, self.refused)
        )
        return self.model_copy(update={"accepted": accepted, "refused": refused})

    def handover(self, network: Network, state: CoreState, now_s: float) -> Handover:
        """What the payload means to an instance whose state is `state`."""
        orders = self._orders(state.authority, now_s)
        for train in self.trains:
            if train.is_turned_short and train.told is None:
                self._restore_turn(orders, train, state)
        # An earlier release's standby lists its own decisions, which nobody published.
        trains = [each.handed(network, self.time_s * self.leads) for each in self.trains]
        return Handover(orders, trains, self.time_s, self.leads, self.is_full)

    def _orders(self, ours: OrdersState, now_s: float) -> OrdersState:
        last, accepted, mode_order = self.last_answer, self.accepted, self.mode_order
        if accepted is None:
            # The first release gives only its last answer, and is taken to know all up to that.
            ids = [name for name, answer in ours.answered.items() if answer.accepted]
            ids = ids[: ids.index(last.id) + 1] if last and last.id in ids else ids if last else []
            accepted = dict.fromkeys((*ids, *(order.id for order in self.standing)), "")
            mode_order = (last.id, now_s) if last and last.id not in ours.answered else mode_order
        answered = {name: Acknowledgement(name, False, _REFUSED_ELSEWHERE) for name in self.refused}
        answered |= {name: Acknowledgement(name, True) for name in accepted}
        return OrdersState(
            modes=self.modes,
            standing=list(self.standing),
            answered=answered | ({last.id: last} if last else {}),
            recommendation=self.recommendation,
            declared_s={order.id: self.declared_s.get(order.id, now_s) for order in self.standing},
            fingerprints=self.refused | accepted,
            ordered_s=self.ordered_s,
            forgotten_s=self.forgotten_s,
            mode_order=mode_order,
            releases=self.releases,
        )

    def _restore_turn(self, orders: OrdersState, train: AuthorityTrain, state: CoreState) -> None:
        """Add the order that an earlier release has used up: our own, or else a leader's anew."""
        turns = [
            order
            for order in state.authority.standing
            if order.action == "short_turn" and order.train_id in (train.id, *train.other_ids)
        ]
        if self.leads and not turns:
            turns = [turn_order(train.id, train.arrival.stop_id, train.arrival.timestamp)]
        orders.standing += turns
        orders.declared_s |= {order.id: train.arrival.timestamp for order in turns}
