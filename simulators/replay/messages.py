"""Logged messages into the core, on the event clock, as the daemon would take them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from regulator.control.controller import Controller, Outcome
from regulator.control.messages import Message, Position
from regulator.control.orders import Order
from regulator.control.rejection import Reason, Rejected
from regulator.daemon.mqtt.topics import OUTPUT_KINDS
from regulator.formats.message_log import Message as Logged
from regulator.line.model import Line
from regulator.wire.event_clock import EventClock
from regulator.wire.payloads import ADAPTERS, read_message
from regulator.wire.topics import build_topic, parse_topic
from simulators.replay.recorder import Recorder

_OUR_KINDS = (*OUTPUT_KINDS, "shadow")
_MOST_TOPICS_REMEMBERED = 4096
_UNTIMED = (Order, Rejected)

_Read = tuple[str, Message | Rejected]  # the topic's train or stop, and what the payload held


def play_messages(
    messages: Iterable[Logged],
    controllers: Sequence[Controller],
    recorder: Recorder,
    prefix: str,
) -> None:
    """`messages` are the line's inputs, whatever they call the line."""
    first = controllers[0]
    for (subject_id, message), now_s in _timed(messages, first.line, prefix):
        if isinstance(message, Rejected):
            outcomes = [Outcome(rejected=message)]
        elif len(controllers) == 1:  # nearly always, and much the quicker
            outcomes = [first.handle(subject_id, message, now_s)]
        else:
            outcomes = [each.handle(subject_id, message, now_s) for each in controllers]
        recorder.record(now_s, outcomes, first, prefix)


def inputs_of(
    messages: Iterable[Logged], prefix: str, line_id: str, ignored: Counter[str]
) -> Iterator[Logged]:
    """What the line's regulator would have been sent. The rest count in `ignored`."""
    root = build_topic(prefix, line_id, "")
    for message in messages:
        topic = message[0]
        if address := parse_topic(prefix, topic):
            kind = address.kind if address.line_id == line_id else None
        else:  # a shadow's command, or an input with a level too many
            kind = topic.removeprefix(root).partition("/")[0] if topic.startswith(root) else ""
        if kind in ADAPTERS:
            yield message
        elif kind is None:
            ignored["other_line"] += 1
        else:
            ignored["our_output" if kind in _OUR_KINDS else "other_topic"] += 1


def _timed(messages: Iterable[Logged], line: Line, prefix: str) -> Iterator[tuple[_Read, float]]:
    clock: EventClock[_Read] = EventClock()
    # Most of a real log is exact repeats of a train's last report, which need no second reading.
    last_read: dict[str, tuple[dict[str, Any], _Read]] = {}
    for topic, payload in messages:
        last = last_read.get(topic)
        if last is None or last[0] != payload:
            if len(last_read) == _MOST_TOPICS_REMEMBERED:
                last_read.clear()
            last = last_read[topic] = payload, _read(topic, payload, line, prefix)
        read = last[1]
        message = read[1]
        if isinstance(message, _UNTIMED):
            yield read, clock.now_s
        else:
            yield from clock.observe(read, topic, message.timestamp, isinstance(message, Position))
    yield from clock.finish()


def _read(topic: str, payload: dict[str, Any], line: Line, prefix: str) -> _Read:
    address = parse_topic(prefix, topic)
    if address is None:
        return "", Rejected(Reason.BAD_TOPIC, "not a position, flow or operator topic")
    try:
        return address.subject_id, read_message(address, payload, line.timetable.zone)
    except Rejected as rejected:
        return address.subject_id, rejected
