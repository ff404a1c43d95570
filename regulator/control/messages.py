"""The incoming messages, with the limits on their fields."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, with_config

from regulator.control.fields import LONGEST_ID, WIRE_CONFIG, DirectionId, Id, Timestamp
from regulator.control.orders import Order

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
