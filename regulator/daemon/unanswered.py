"""Keeps each order until its answer is seen on the broker, for whichever instance leads next."""

from collections import deque
from typing import Generic, TypeVar

Item = TypeVar("Item")

# An operator who has had no answer for this long no longer expects the order to take effect.
_WAIT_S = 300.0
_MOST_WAITING = 200


class UnansweredOrders(Generic[Item]):
    def __init__(self) -> None:
        self._waiting: deque[tuple[str, Item, float]] = deque(maxlen=_MOST_WAITING)

    def add(self, order_id: str, order: Item, now_s: float) -> None:
        self._waiting.append((order_id, order, now_s))

    def note_answer(self, order_id: str) -> None:
        for each in [each for each in self._waiting if each[0] == order_id]:
            self._waiting.remove(each)

    def due(self, now_s: float) -> list[Item]:
        """The orders that a new leader should still take, oldest first."""
        return [order for _, order, received_s in self._waiting if now_s - received_s < _WAIT_S]
