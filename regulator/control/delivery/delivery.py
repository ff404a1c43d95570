"""The delivery stage: which trains get commands, what each was last told, and what it is owed.

A command is owed whenever a train's decision differs from its record. Orders, modes, dispatch,
outages and takeovers all reach trains through that one comparison, in `Delivery.owed`.
"""

from dataclasses import replace

from regulator.control.command import Command
from regulator.control.delivery.call_ids import claim_call_id, digest
from regulator.control.delivery.record import differs, matters, record_of, store
from regulator.control.modes import Mode
from regulator.control.operator.standing import StandingOrders
from regulator.control.orders import Order
from regulator.control.state import CoreState, Told, TrainState
from regulator.control.tolerances import OPEN_HOLD_S, VALID_AFTER_DEPARTURE_S
from regulator.control.tracking.forgetting import was_evicted_at
from regulator.control.tracking.journeys import Journeys
from regulator.line.model import Line

# A release is renewed each time that it runs out, for about three minutes. After that the wait
# doubles each time, so a train that stays where it is gets about 30 in all.
_PROMPT_RENEWALS = 16
# More ids than a train has units and recent names.
_MOST_COPIES = 8
# A command with less of its validity left may not reach the train in time.
_DELIVERY_S = 3.0


class Delivery:
    def __init__(
        self, line: Line, journeys: Journeys, orders: StandingOrders, state: CoreState
    ) -> None:
        self._line = line
        self._stale_s = line.regulation.position_stale_s
        self._journeys = journeys
        self._orders = orders
        self._state = state

    def told(self, train: TrainState, topic_kind: str = "command") -> Told | None:
        """The train's record at the station of its latest call."""
        if not train.told or train.call is None:
            return None
        return train.told_at(self._line.network.station_of[train.call.stop_id], topic_kind)

    def may_be_held(self, told: Told | None) -> bool:
        """Whether some command at the record's station may still keep the train there."""
        return told is not None and told.kept_until_s > self._state.now_s

    def open_call(self, train: TrainState) -> str | None:
        """Take note of an arrival. Returns the id of its first command, or None if it gets none."""
        journey, call, state = train.journey, train.call, self._state
        assert journey is not None
        assert call is not None
        train.told = tuple(
            each for told in train.told if (each := self._after_arrival(train, told))
        )
        if self._journeys.is_over(journey):
            return None
        if self.may_be_held(self.told(train)):
            return self.fresh_id(train)
        if self._orders.mode(state.now_s) is Mode.OFF or was_evicted_at(state, call, self._stale_s):
            return None
        return claim_call_id(self._line, self._journeys, train)

    def fresh_id(self, train: TrainState) -> str:
        """An id that no earlier command for the train's call can have had."""
        call_id = claim_call_id(self._line, self._journeys, train) or ""
        return digest(self._line.id, train.id, train.stop_id, call_id, self._state.now_s)

    def can_reach(self, train: TrainState, cause: Order | None) -> bool:
        """Whether the train may still be at its latest call, and that call can have a command."""
        if train.journey is None or not self._journeys.has_onward_section(train.journey):
            return False
        told, now_s = self.told(train), self._state.now_s
        if told and self.may_be_held(told):
            # A report that a held train has left may be wrong, and it may never report again.
            is_held = told.command.is_held or (told.was_held and told.status == "doubted")
            return train.is_standing or is_held
        last = told or train.decision
        return train.is_standing and (
            now_s - train.seen_s <= self._stale_s
            or (last is not None and now_s <= last.command.valid_until_s)
            or (cause is not None and cause.train_id == train.id)
        )

    def needs_command(self, train: TrainState, cause: Order | None) -> bool:
        """Whether a train must have a command, though its call would otherwise get none.

        `cause` is the order that has just come, if any.
        """
        told = self.told(train)
        if told and (self.may_be_held(told) or told.command.order_ids or told.status == "doubted"):
            return True
        if not (orders := self._orders.bearing_on(train)):
            return False
        holds = [order for order in orders if order.action == "hold"]
        if not self._orders.mode(self._state.now_s).commands_trains:
            return cause in holds
        if train.call and train.call.is_last:  # it is to turn short, and runs no section
            return bool(holds)
        return any(order.action != "strategy" for order in orders)

    def first(self, train: TrainState) -> tuple[Command, ...]:
        """The command for a call that has just begun. A standby gives it too, for its journal."""
        assert train.decision is not None
        command = train.decision.command
        if self._state.now_s > command.valid_until_s:
            command = self._valid_now(command)
        return self._publish(train, command) if self._state.is_publishing else (command,)

    def owed(
        self, train: TrainState, cause: Order | None, *, force: bool = False
    ) -> tuple[Command, ...]:
        """The commands that bring the train's record up to date with its decision."""
        if train.decision is None or not self._state.is_publishing:
            return ()
        wanted, now_s = train.decision.command, self._state.now_s
        if (told := self.told(train, wanted.topic_kind)) is None:
            if not (force or self._is_first_owed(train, wanted, cause)):
                return ()
            command = wanted if wanted.is_ordinary and not force else self._valid_now(wanted)
            return self._publish(train, command, is_revision=force)
        is_doubted = force or told.status == "doubted"
        if self.may_be_held(told) and not is_doubted:
            is_doubted = not {*self._ids_of(train)} <= {*told.train_ids}
        is_changed = differs(told.command, wanted, now_s)
        if not (is_changed or is_doubted or self._is_renewal_due(train, told)):
            return ()
        command_id = digest(told.command.id, cause.id if cause else train.seen_s)
        if is_doubted:  # the command that the train may be obeying could have that id
            command_id = digest(command_id, now_s)
        renewals = 0 if is_changed or is_doubted else told.renewals + 1
        command = self._valid_now(replace(wanted, id=command_id))
        return self._publish(train, command, is_revision=True, renewals=renewals)

    def note_unknown_hold(self, train: TrainState) -> None:
        """Assume that a command which we never knew held the train, so its release is renewed."""
        if told := self.told(train):
            store(train, replace(told, kept_until_s=self._state.now_s + OPEN_HOLD_S, was_held=True))

    def note_seen(self, train: TrainState, command_id: str) -> None:
        """Take note that a command of ours has come back from the broker."""
        for told in train.told:
            if told.command.id == command_id and told.status == "sent":
                store(train, replace(told, status="seen"))

    def note_published(self, train: TrainState, command: Command, now_s: float) -> None:
        """Take note of a command that the other instance has published."""
        station_id = self._line.network.station_of[command.stop_id]
        old = train.told_at(station_id, command.topic_kind)
        if old and old.command.id == command.id:
            self.note_seen(train, command.id)
        elif old and command.train_id not in old.train_ids and not differs(old.command, command, 0):
            store(train, replace(old, train_ids=(*old.train_ids, command.train_id)))  # a copy
        else:
            told = record_of(command, station_id, old, now_s)
            # A train that has had a later command for the call drops its first if that comes again.
            if old and command.id in train.used_call_ids and differs(old.command, command, 0):
                told = replace(told, status="doubted")
            store(train, told)

    def stand_by(self) -> None:
        """Stop publishing. Decisions go on, and only the other instance changes the records."""
        self._state.is_publishing = False

    def resume(self, *, has_predecessor: bool) -> list[Command]:
        """Begin to publish. Returns the commands that may have been lost and are still right.

        Any other that may have been lost is doubted, unless it was an ordinary first command.
        """
        state, again = self._state, []
        state.is_publishing = True
        if has_predecessor:
            state.resumed_s = state.now_s
        for train in state.trains.values():
            for told in [each for each in train.told if each.status == "sent"]:
                if self._is_still_right(train, told):
                    again.append(told.command)
                    store(train, replace(told, published_s=state.now_s, may_be_repeat=True))
                elif not matters(told, state.now_s):
                    train.told = tuple(each for each in train.told if each is not told)
                else:
                    store(train, replace(told, status="doubted"))
        return again

    def _is_first_owed(self, train: TrainState, wanted: Command, cause: Order | None) -> bool:
        """Whether a decision of which nothing has been published should go out now."""
        mode = self._orders.mode(self._state.now_s)
        if wanted.mode is Mode.ADVISORY:
            return mode is Mode.ADVISORY and self._state.now_s <= wanted.valid_until_s
        goes_on = train.is_standing and train.call is not None and not train.call.is_last
        is_in_time = mode.commands_trains and goes_on and self._state.now_s <= wanted.valid_until_s
        return is_in_time or self.needs_command(train, cause)

    def _is_still_right(self, train: TrainState, told: Told) -> bool:
        command, now_s = told.command, self._state.now_s
        return (
            train.decision is not None
            and told is self.told(train, train.decision.command.topic_kind)
            and len(told.train_ids) == 1
            and not differs(command, train.decision.command, now_s)
            and now_s + _DELIVERY_S <= command.valid_until_s
            and self.can_reach(train, None)
            and self._is_first_owed(train, command, None)
        )

    def _valid_now(self, command: Command) -> Command:
        """The command, valid for long enough to be obeyed though its departure may have passed."""
        from_s = max(command.depart_s, self._state.now_s)
        return replace(command, valid_until_s=from_s + VALID_AFTER_DEPARTURE_S)

    def _publish(
        self, train: TrainState, command: Command, *, is_revision: bool = False, renewals: int = 0
    ) -> tuple[Command, ...]:
        """Record the command as sent. Returns it, and a copy for each other id that needs one."""
        state = self._state
        if command.train_id != train.id:  # it has been renamed since the decision
            command = replace(command, train_id=train.id)
        # Another instance may have commanded this call, with ids that the train would now drop.
        is_shared = command.arrival_s < state.resumed_s + self._stale_s
        if is_shared and (is_revision or not command.is_ordinary):
            command = replace(command, id=digest(command.id, state.resumed_s))
        station_id = self._line.network.station_of[command.stop_id]
        told = record_of(command, station_id, self.told(train, command.topic_kind), state.now_s)
        # Nothing shows under which of its ids a held train listens.
        names = self._ids_of(train) if self.may_be_held(told) else (command.train_id,)
        store(train, replace(told, train_ids=names, status="sent", renewals=renewals))
        copies = (
            replace(command, id=digest(command.id, name), train_id=name) for name in names[1:]
        )
        return command, *copies

    def _after_arrival(self, train: TrainState, told: Told) -> Told | None:
        """What is left of a record now that the train has made a new call.

        A hold is kept until the second call after it, in case the report of the first was wrong.
        """
        journey, call = train.journey, train.call
        assert journey is not None
        assert call is not None
        if told.station_id in ("", self._journeys.platform(journey)[0]):
            is_this_call = told.command.trip_id == call.trip_id
            return (
                replace(told, is_passed=False) if is_this_call or self.may_be_held(told) else None
            )
        if told.is_passed:
            return None
        if self._journeys.index_ahead(journey, told.station_id) is not None:
            return told
        return replace(told, is_passed=True) if self.may_be_held(told) else None

    def _ids_of(self, train: TrainState) -> tuple[str, ...]:
        return train.id, *self._state.other_ids_of(train.id)[-_MOST_COPIES:]

    def _is_renewal_due(self, train: TrainState, told: Told) -> bool:
        """Whether a train that may still be held was reported standing after its release lapsed."""
        lapsed_s = train.seen_s - told.command.valid_until_s
        if lapsed_s <= 0 or not self.may_be_held(told):
            return False
        slow_renewals = told.renewals - _PROMPT_RENEWALS
        return slow_renewals < 0 or lapsed_s > VALID_AFTER_DEPARTURE_S * 2**slow_renewals
