"""Holds one line's controller and the clock that gives each input its time."""

import time
from collections.abc import Sequence

from regulator.control.controller import Controller, Outcome
from regulator.control.messages import Flow, Position
from regulator.control.modes import Mode
from regulator.control.orders import Acknowledgement, Order
from regulator.control.rejection import Reason, Rejected
from regulator.control.situation import Strategy
from regulator.control.strategies import build_strategy
from regulator.daemon.input_queue import QueuedInput, order_id_in
from regulator.daemon.settings import Settings
from regulator.formats.journal import Playback
from regulator.formats.journal.checkpoint import checkpoint, restore
from regulator.line.model import Line
from regulator.wire.event_clock import EventClock

TimedInputs = Sequence[tuple[QueuedInput, float]]


class LineClock:
    """Tells a line's time: the wall clock's, or the newest plausible message timestamp."""

    def __init__(self, kind: str, start_s: float = 0.0) -> None:
        self.is_wall = kind == "wall"
        self._events: EventClock[QueuedInput] = EventClock(start_s)
        self._last_received_s = 0.0

    @property
    def now_s(self) -> float:
        """The epoch time, which is zero until an event clock has had its first message."""
        return time.time() if self.is_wall else self._events.now_s

    def start_at(self, time_s: float) -> None:
        """Set an event clock that has had no message yet."""
        self._events.now_s = self._events.now_s or time_s

    def stamp(self, queued: QueuedInput) -> TimedInputs:
        """Return the inputs that are ready to be processed, each with its time."""
        message = queued.input.message
        if self.is_wall or not isinstance(message, Position | Flow):
            return ((queued, self.now_s),)
        self._last_received_s = queued.received_s
        return self._events.observe(
            queued, queued.input.topic, message.timestamp, isinstance(message, Position)
        )

    def accept_held(self, quiet_since_s: float) -> TimedInputs:
        """Return the held inputs, if no report has come since that monotonic time."""
        if self._last_received_s > quiet_since_s:
            return ()
        return self._events.finish()

    def drop_held(self) -> TimedInputs:
        """Return the held inputs without moving the clock, for shutdown."""
        return self._events.drop()


def strategy_for(line: Line, settings: Settings) -> Strategy:
    return build_strategy(settings.strategy or line.regulation.strategy, line)


class LineCore:
    """Passes inputs to a line's controller, and replaces the controller on a reload."""

    def __init__(self, line: Line, settings: Settings, past: Playback) -> None:
        strategy = strategy_for(line, settings)
        self.controller = past.controller or Controller(line, strategy)
        self.has_past = past.controller is not None
        self.default_strategy = strategy.name
        if past.controller is not None:
            self.reconfigure(line, strategy)
        self.controller.delivery.stand_by()  # until it is connected, and leads
        start_s = self.controller.state.now_s if past.clock == settings.clock else 0.0
        self.clock = LineClock(settings.clock, start_s)

    @property
    def now_s(self) -> float:
        """The time for work that no message prompts."""
        return self.clock.now_s or self.controller.state.now_s

    @property
    def mode(self) -> Mode:
        return self.controller.orders.mode(self.clock.now_s)

    def standing_orders(self) -> list[Order]:
        return self.controller.orders.standing(self.clock.now_s)

    def count_trains(self) -> int:
        since_s = self.clock.now_s - self.controller.line.regulation.position_stale_s
        return sum(train.seen_s > since_s for train in self.controller.state.trains.values())

    def reconfigure(self, line: Line, strategy: Strategy) -> None:
        """Replace the controller, carrying the state over as a replay of a checkpoint would."""
        state = restore(checkpoint(self.controller.state), line)
        self.controller = Controller(line, strategy, state)
        self.default_strategy = strategy.name

    def decide(self, queued: QueuedInput, now_s: float) -> Outcome:
        _, payload, subject_id, message = queued.input
        if not isinstance(message, Rejected):
            return self.controller.respond(subject_id, message, now_s)
        if not queued.is_order:
            return Outcome(rejected=message)
        # An order that was applied, and comes back retained, must not now seem refused.
        order_id = order_id_in(payload)
        answer = self.controller.state.authority.answered.get(order_id)
        if answer is None or message.reason is not Reason.ORDER_REFUSED:
            answer = Acknowledgement(order_id, False, str(message))
        return Outcome(rejected=message, acknowledgement=answer)
