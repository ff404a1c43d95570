"""A simulated operator, who declares blockages and accepts short turns after a delay."""

from collections.abc import Callable
from itertools import count
from typing import Any

from regulator.control.controller import Outcome
from regulator.control.orders import Action, Order, Recommendation
from simulators.railway.event_queue import EventQueue
from simulators.scenario.day import Day, Disturbance


class Operator:
    def __init__(self, day: Day, events: EventQueue, send: Callable[[str, Order], Outcome]) -> None:
        self.short_turns: dict[str, str] = {}  # by train, the stop at which it is to be turned
        self._habits = day.operator
        self._events = events
        self._send = send
        self._numbers = count(1)

    def note_blockage(self, blockage: Disturbance) -> None:
        habits = self._habits
        said_s = blockage.start_s + habits.declares_after_s
        left_s = blockage.start_s + habits.declared_factor * blockage.duration_s - said_s
        if left_s > 0 and said_s < blockage.end_s:
            station_id, direction_id = blockage.platform
            fields = {"stop_id": station_id, "direction_id": direction_id, "duration_s": left_s}
            self._events.at(said_s, self._order, "blockage", fields)

    def note_recommendation(self, offered: Recommendation) -> None:
        if self._habits.accepts and not offered.is_withdrawn:
            self._events.at(
                self._events.now_s + self._habits.accepts_after_s, self._accept, offered
            )

    def _accept(self, offered: Recommendation) -> None:
        if self._order("accept", {"recommendation_id": offered.id}).rejected is None:
            self.short_turns[offered.train_id] = offered.stop_id

    def _order(self, action: Action, fields: dict[str, Any]) -> Outcome:
        return self._send("", Order(f"order-{next(self._numbers)}", "simulator", action, **fields))
