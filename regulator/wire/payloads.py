"""Reads the payloads of messages and of other instances' commands, and writes ours."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import orjson
from pydantic import TypeAdapter, ValidationError

from regulator.control.command import Command
from regulator.control.fields import LONGEST_ID
from regulator.control.messages import Flow, Message, Position
from regulator.control.orders import Order, Recommendation
from regulator.control.rejection import Reason, Rejected
from regulator.wire.topics import Address

LARGEST_PAYLOAD_BYTES = 16_384  # a hundred times a usual message
COMMAND = TypeAdapter(Command)
ADAPTERS: dict[str, TypeAdapter[Any]] = {
    "position": TypeAdapter(Position),
    "flow": TypeAdapter(Flow),
    "operator": TypeAdapter(Order),
}


def read_message(address: Address, payload: object, zone: ZoneInfo) -> Message:
    """Validate a payload, as JSON text or already parsed. Raises `Rejected` and nothing else."""
    adapter = ADAPTERS.get(address.kind)
    if adapter is None or bool(address.subject_id) == (address.kind == "operator"):
        raise Rejected(Reason.BAD_TOPIC, "not a position, flow or operator topic")
    if len(address.subject_id) > LONGEST_ID:
        raise Rejected(Reason.BAD_TOPIC, f"the id is longer than {LONGEST_ID} characters")
    if isinstance(payload, bytes | str):
        payload = _parsed(payload)
    try:
        message: Message = adapter.validator.validate_python(payload, context=zone)
    except ValidationError as error:
        first = error.errors(include_url=False, include_input=False)[0]
        place = ".".join(map(str, first["loc"])) or "payload"
        raise Rejected(Reason.INVALID, f"{place}: {first['msg']}"[:300]) from None
    return message


def _parsed(text: bytes | str) -> object:
    if len(text) > LARGEST_PAYLOAD_BYTES:
        raise Rejected(Reason.TOO_LARGE, f"the payload is over {LARGEST_PAYLOAD_BYTES} bytes")
    try:
        # orjson refuses NaN, infinities and deep nesting. Some Windows clients add a BOM.
        return orjson.loads(text.removeprefix(b"\xef\xbb\xbf") if isinstance(text, bytes) else text)
    except orjson.JSONDecodeError as error:
        raise Rejected(Reason.NOT_JSON, str(error)) from None


def command_payload(command: Command, zone: ZoneInfo, epoch: int) -> dict[str, Any]:
    return {
        "id": command.id,
        "timestamp": _iso_time(command.arrival_s, zone),
        "valid_until": _iso_time(command.valid_until_s, zone),
        "epoch": epoch,
        "trip_id": command.trip_id,
        "stop_id": command.stop_id,
        "next_stop_id": command.next_stop_id,
        "level": command.level,
        "nd_byte": command.nd_byte,
        "nd_frame": command.nd_frame,
        "dwell_s": command.dwell_s,
        "depart_at": _iso_time(command.depart_s, zone),
        "run_s": command.run_s,
        "strategy": command.strategy,
        "mode": command.mode.value,
        "why": command.why,
        **({"order_ids": list(command.order_ids)} if command.order_ids else {}),
    }


def read_command(train_id: str, payload: dict[str, Any]) -> Command:
    """The command in a payload of any release, without its `why`, which alone shows a hold."""
    why = payload["why"]
    orders = why.get("orders", ())
    is_held = any(order["action"] == "hold" for order in orders)
    keys = {"arrival_s": "timestamp", "depart_s": "depart_at", "valid_until_s": "valid_until"}
    fields = payload | {
        **{name: datetime.fromisoformat(payload[key]).timestamp() for name, key in keys.items()},
        "train_id": train_id,
        "why": {},
        "order_ids": [order["id"] for order in orders],
        "is_held": is_held,
        "is_timed": is_held or "dispatch" in why,
    }
    return COMMAND.validate_python(fields)


def recommendation_payload(offered: Recommendation, zone: ZoneInfo) -> dict[str, Any]:
    return {
        "id": offered.id,
        "action": "short_turn",
        "train_id": offered.train_id,
        "stop_id": offered.stop_id,
        "saves_passenger_s": offered.saves_passenger_s,
        "valid_until": _iso_time(offered.valid_until_s, zone),
        "withdrawn": offered.is_withdrawn,
        "why": offered.why,
    }


def _iso_time(time_s: float, zone: ZoneInfo) -> str:
    return datetime.fromtimestamp(time_s, zone).isoformat(timespec="milliseconds")
