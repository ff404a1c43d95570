"""The records of a journal segment. The first is an `Opening`; the rest have a `type`."""

import base64
from typing import Any, NamedTuple

import orjson
from pydantic import BaseModel

from regulator.control.command import Command
from regulator.control.messages import Message
from regulator.control.rejection import Rejected
from regulator.files.documents import FORMAT, FormatVersion
from regulator.wire.authority import Authority

# Shorter than this, a payload cannot nest so deep that its record would be too deep to parse.
_LONGEST_EMBEDDED_BYTES = 2000


class Opening(BaseModel):
    """All that is needed to go on from here, so that no segment depends on an earlier one."""

    format: FormatVersion = FORMAT
    type: str = "opening"
    cause: str  # start, rotation, reload, recovery or stop
    line: str
    prefix: str
    clock: str
    strategy: str
    dispatch: bool = False  # whether it was on, by the line's table or by --dispatch
    line_digest: str = ""  # names the kept copy of the line folder
    epoch: int
    # By train, the last command seen on the broker, id first. Only earlier releases fill it in.
    published: dict[str, list[Any]] = {}
    checkpoint: dict[str, Any]


class Input(NamedTuple):
    """A message as it was received, and what it was read as."""

    topic: str
    payload: bytes
    subject_id: str
    message: Message | Rejected


def input_record(received: Input, now_s: float) -> bytes:
    topic, payload, _, message = received
    record: dict[str, object] = {"type": "input", "now_s": now_s, "topic": topic}
    if isinstance(message, Rejected):
        record |= _quoted(payload) | {"rejected": message.reason, "detail": str(message)}
    elif _fits_on_the_line(payload):
        record["payload"] = orjson.Fragment(payload)
    else:
        record |= _quoted(payload)
    return _line(record)


def output_record(topic: str, payload: bytes, *, sent: bool) -> bytes:
    """A standby, or a leader without a broker, decides but does not send."""
    fragment = orjson.Fragment(payload)
    return _line({"type": "output", "topic": topic, "payload": fragment, "sent": sent})


def published_record(train_id: str, command_id: str, other: Command | None, now_s: float) -> bytes:
    """A command that was seen on the broker. `other` is the whole of another instance's."""
    record: dict[str, object] = {"type": "published", "train": train_id, "id": command_id}
    return _line(record | {"now_s": now_s, "command": other} if other else record)


def resume_record(now_s: float, *, has_predecessor: bool) -> bytes:
    return _line({"type": "resume", "now_s": now_s, "has_predecessor": has_predecessor})


def stand_by_record() -> bytes:
    return _line({"type": "stand_by"})


def lapse_record(now_s: float) -> bytes:
    return _line({"type": "lapse", "now_s": now_s})


def handover_record(handover: Authority, now_s: float) -> bytes:
    fragment = orjson.Fragment(handover.model_dump_json())
    return _line({"type": "handover", "now_s": now_s, "handover": fragment})


def epoch_record(epoch: int) -> bytes:
    return _line({"type": "epoch", "epoch": epoch})


def opening_record(opening: Opening) -> bytes:
    return _line(dict(opening))


def _fits_on_the_line(payload: bytes) -> bool:
    plain = payload.startswith(b"{") and b"\n" not in payload and b"\r" not in payload
    return plain and len(payload) < _LONGEST_EMBEDDED_BYTES


def _quoted(payload: bytes) -> dict[str, object]:
    try:
        return {"payload": payload.decode()}
    except UnicodeDecodeError:
        return {"payload": None, "payload_base64": base64.b64encode(payload).decode()}


def _line(record: dict[str, object]) -> bytes:
    return orjson.dumps(record, default=tuple, option=orjson.OPT_APPEND_NEWLINE)
