"""Plays recorded messages to a broker, at a multiple of the speed at which they happened."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Iterator
from itertools import islice
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter, ValidationError

from regulator.bridge.publisher import FeedPublisher
from regulator.control.fields import Timestamp
from regulator.formats.message_log import Message
from regulator.line.network import LONGEST_HEADWAY_S
from regulator.wire.event_clock import EventClock

Timed = tuple[Message, float]  # with the epoch time at which it came

_READ_AT_ONCE = 500
_TIMESTAMP: TypeAdapter[float] = TypeAdapter(Timestamp)


async def play(messages: Iterator[Timed], publisher: FeedPublisher, speed: float) -> None:
    """Publish at `speed`, which may be infinite, skipping nights and keeping the timestamps."""
    loop = asyncio.get_running_loop()
    due_s, before_s = loop.time(), 0.0
    async for message, now_s in _read_in_thread(messages):
        if 0 <= now_s - before_s < LONGEST_HEADWAY_S:
            due_s += (now_s - before_s) / speed
        else:
            due_s = loop.time()
        before_s = now_s
        if (early_s := due_s - loop.time()) > 0:
            await asyncio.sleep(early_s)
        await publisher.deliver(message)


def timed(messages: Iterable[Message], zone: ZoneInfo) -> Iterator[Timed]:
    """Give each message its event-clock time, so that a wrong timestamp does not upset the pace."""
    clock: EventClock[Message] = EventClock()
    for message in messages:
        topic, payload = message
        try:
            timestamp_s = _TIMESTAMP.validate_python(payload.get("timestamp"), context=zone)
        except ValidationError:
            yield message, clock.now_s
        else:
            yield from clock.observe(message, topic, timestamp_s)
    yield from clock.finish()


async def _read_in_thread(messages: Iterator[Timed]) -> AsyncIterator[Timed]:
    """Read messages in a thread, since sorting a month's table outlasts the MQTT keepalive."""
    while batch := await asyncio.to_thread(list, islice(messages, _READ_AT_ONCE)):
        for entry in batch:
            yield entry
