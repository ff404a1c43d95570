"""Keeps each train's decision up to date with the orders and with dispatch's plan."""

from dataclasses import replace

from regulator.control.command import Proposal
from regulator.control.delivery.guard import Guard
from regulator.control.delivery.record import differs
from regulator.control.dispatch.dispatcher import Dispatcher, Settled
from regulator.control.modes import Mode
from regulator.control.operator.standing import StandingOrders
from regulator.control.state import CoreState, Decision, TrainState
from regulator.control.tracking.roster import Roster
from regulator.line.model import Line


class Decisions:
    """A decision is what a train should do at its call. Delivery compares it with what was sent."""

    def __init__(
        self,
        line: Line,
        roster: Roster,
        orders: StandingOrders,
        dispatcher: Dispatcher | None,
        state: CoreState,
    ) -> None:
        self._line = line
        self._roster = roster
        self._orders = orders
        self._dispatcher = dispatcher
        self._state = state

    def guard(self, train: TrainState) -> Guard:
        orders = self._orders.bearing_on(train)
        return Guard(self._line, self._roster.journeys, train, orders, self._state.now_s)

    def dispatcher_for(self, train: TrainState, mode: Mode) -> Dispatcher | None:
        """The dispatcher, if it may set the departure of a call that is commanded in that mode."""
        may_time = (
            self._dispatcher is not None
            and mode in (Mode.AUTO, Mode.ADVISORY)
            and mode is self._orders.mode(self._state.now_s)
            and train.id not in self._orders.excluded_ids()
        )
        return self._dispatcher if may_time else None

    def is_real(self, train: TrainState) -> bool:
        """Whether the train has a decision, and that is more than advice."""
        return train.decision is not None and train.decision.command.mode is not Mode.ADVISORY

    def is_taken_back(self, train: TrainState) -> bool:
        """Whether dispatch set the train's departure, and a mode or an order now forbids that."""
        decision = train.decision
        if decision is None or not decision.is_dispatched or decision.proposal.depart_s is None:
            return False
        return self.dispatcher_for(train, decision.command.mode) is None

    def retimed(self, train: TrainState) -> Settled | None:
        """A new departure for a train that has a decision, if dispatch's latest plan has one."""
        dispatcher = train.decision and self.dispatcher_for(train, train.decision.command.mode)
        return dispatcher.retimed(train) if dispatcher else None

    def update(self, train: TrainState, proposal: Proposal | None = None) -> None:
        """Apply the present orders to any decision, and to a proposal that replaces its own."""
        if (decision := train.decision) is None:
            return
        if proposal:
            self._reissue(train, replace(decision, proposal=proposal))
        elif decision.command.order_ids or self._state.authority.standing:
            self._reissue(train, decision)

    def free(self, train: TrainState) -> None:
        """End any wait that dispatch has given the train, and keep dispatch from giving another."""
        now_s = self._state.now_s
        if (decision := train.decision) and (decision.proposal.depart_s or 0.0) > now_s:
            proposal = decision.proposal.leaving_at(now_s, "The operator has released it.")
            self._reissue(train, replace(decision, proposal=proposal, is_dispatched=False))

    def keep(self, train: TrainState, decision: Decision) -> None:
        """Make that the train's decision, and have tracking and dispatch expect it to be obeyed."""
        earlier = train.decision.command if train.decision and self.is_real(train) else None
        train.decision, command, now_s = decision, decision.command, self._state.now_s
        is_new = differs(earlier, command, now_s) if earlier else now_s <= command.valid_until_s
        # Nobody obeys advice, and a hold by order may be released at any moment.
        if is_new and self.is_real(train) and not command.is_held:
            if self._dispatcher:
                self._dispatcher.note_command(train, command, earlier)
            self._roster.expect(train, command.depart_s, command.run_s)

    def _reissue(self, train: TrainState, decision: Decision) -> None:
        old = decision.command
        command = self.guard(train).issue(old.id, old.strategy, old.mode, decision.proposal)
        self.keep(train, replace(decision, command=command))
