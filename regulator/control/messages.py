"""The incoming messages, and their validation."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

import orjson
from pydantic import Field, TypeAdapter, ValidationError, with_config

from regulator.control.fields import LONGEST_ID, WIRE_CONFIG, DirectionId, Id, Timestamp
from regulator.control.orders import Order
from regulator.control.rejection import Reason, Rejected
from regulator.control.topics import Address

LARGEST_PAYLOAD_BYTES = 16_384  # a hundred times a usual message

Status = Literal["STOPPED_AT", "INCOMING_AT", "IN_TRANSIT_TO"]
# Sensors do read past their nominal full scale.
_Percent = Annotated[float, Field(ge=0, le=300)]
_Count = Annotated[float, Field(ge=0, le=1e6)]


@with_config(WIRE_CONFIG)
@dataclass(frozen=True, slots=True)
class Position:
    """Where a train is. A state, which may be repeated, late or missed."""

    timestamp: Timestamp
    stop_id: Id
    status: Status
    trip_id: Annotated[str, Field(max_length=LONGEST_ID)] | None = None
    direction_id: DirectionId | None = None
    load_percent: _Percent | None = None
    route_id: Annotated[str, Field(max_length=LONGEST_ID)] | None = None


@with_config(WIRE_CONFIG)
@dataclass(frozen=True, slots=True)
class Flow:
    """How crowded a platform is: `percent`, or `entries` and `exits` over `window_s`."""

    timestamp: Timestamp
    percent: _Percent | None = None
    entries: _Count | None = None
    exits: _Count | None = None
    window_s: Annotated[float, Field(ge=1, le=86_400)] | None = None
    direction_id: DirectionId | None = None

    def __post_init__(self) -> None:
        if self.percent is None and (self.entries is None or self.window_s is None):
            raise ValueError("give either percent, or entries, exits and window_s")


Message = Position | Flow | Order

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
