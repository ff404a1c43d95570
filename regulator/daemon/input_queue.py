"""Parses MQTT messages into inputs, and queues them within a memory limit."""

from collections import deque
from contextlib import suppress
from itertools import count
from typing import NamedTuple
from zoneinfo import ZoneInfo

import orjson

from regulator.control.fields import LONGEST_ID
from regulator.control.messages import Message, Position
from regulator.control.orders import Order
from regulator.control.rejection import Reason, Rejected
from regulator.formats.journal.records import Input
from regulator.wire.payloads import LARGEST_PAYLOAD_BYTES, read_message
from regulator.wire.topics import Address

# About 10,000 ordinary reports, which are handled in well under a second.
MOST_BYTES = 6 << 20
_OVERHEAD_BYTES = 500  # the objects round a payload
_MOST_TRAINS_REMEMBERED = 5000
# After longer than this, an identical report may be a new call at the same stop.
_REPEAT_WITHIN_S = 60.0
_KEPT_OF_OVERSIZED = 1024  # enough to see what it was


class QueuedInput(NamedTuple):
    sequence: int
    input: Input
    received_s: float  # monotonic
    is_order: bool  # it came on the operator's topic, whether or not it is valid


class InputQueue:
    """A first-in, first-out queue that, when full, sheds the oldest repeated or rejected inputs.

    It never sheds an essential one, such as an arrival or an order. If those alone fill it, the
    caller must stop reading, which leaves the backlog with the broker.
    """

    def __init__(self, most_bytes: int = MOST_BYTES) -> None:
        self._most_bytes = self._room_bytes = most_bytes
        self._essential: deque[QueuedInput] = deque()
        self._sheddable: deque[QueuedInput] = deque()
        self._sequence = count()
        self._latest: dict[str, Position] = {}

    def __len__(self) -> int:
        return len(self._essential) + len(self._sheddable)

    @property
    def is_full(self) -> bool:
        return self._room_bytes < 0

    @property
    def is_half_full(self) -> bool:
        return self._room_bytes < self._most_bytes / 2

    def put(self, received: Input, received_s: float, *, is_order: bool = False) -> int:
        """Queue an input, and return how many were shed to make room."""
        queue = self._essential if is_order or self._is_essential(received) else self._sheddable
        queue.append(QueuedInput(next(self._sequence), received, received_s, is_order))
        self._room_bytes -= _size_bytes(received)
        shed = 0
        while self._room_bytes < 0 and self._sheddable:
            self._room_bytes += _size_bytes(self._sheddable.popleft().input)
            shed += 1
        return shed

    def take(self) -> QueuedInput:
        essential, sheddable = self._essential, self._sheddable
        essential_is_next = essential and (
            not sheddable or essential[0].sequence < sheddable[0].sequence
        )
        queued = (essential if essential_is_next else sheddable).popleft()
        self._room_bytes += _size_bytes(queued.input)
        return queued

    def _is_essential(self, received: Input) -> bool:
        position = received.message
        if not isinstance(position, Position):
            return not isinstance(position, Rejected)
        last = self._latest.get(received.subject_id)
        if last is None and len(self._latest) >= _MOST_TRAINS_REMEMBERED:
            self._latest.clear()
        self._latest[received.subject_id] = position
        return (
            last is None
            or not 0 <= position.timestamp - last.timestamp <= _REPEAT_WITHIN_S
            or (position.status, position.stop_id, position.trip_id, position.direction_id)
            != (last.status, last.stop_id, last.trip_id, last.direction_id)
        )


def _size_bytes(received: Input) -> int:
    return len(received.topic) + len(received.payload) + _OVERHEAD_BYTES


def parse_input(
    topic: str, address: Address | None, payload: bytes, zone: ZoneInfo, *, is_undatable: bool
) -> Input:
    """Parse or reject a message. `is_undatable` marks a retained one whose age is unknown."""
    message: Message | Rejected
    try:
        if address is None:
            raise Rejected(Reason.BAD_TOPIC, "not a position, flow or operator topic")
        message = read_message(address, payload, zone)
        if is_undatable and isinstance(message, Order):
            raise Rejected(Reason.ORDER_REFUSED, "a retained order is never applied; send it again")
        if is_undatable:
            raise Rejected(Reason.STALE, "the event clock cannot tell a retained message's age")
    except Rejected as rejected:
        # A copy, since the traceback would keep the whole payload in memory.
        message = Rejected(rejected.reason, str(rejected))
        topic = topic[:_KEPT_OF_OVERSIZED]
        if len(payload) > LARGEST_PAYLOAD_BYTES:
            payload = payload[:_KEPT_OF_OVERSIZED]
    return Input(topic, payload, address.subject_id if address else "", message)


def order_id_in(payload: bytes) -> str:
    """Return the id in an order or its answer, even an invalid one, or "" if it has none."""
    with suppress(ValueError, TypeError, KeyError):
        order_id = orjson.loads(payload.removeprefix(b"\xef\xbb\xbf"))["id"]
        if isinstance(order_id, str | int):
            return str(order_id)[:LONGEST_ID]
    return ""
