"""An operator's order, the answer to it, and a recommendation of one."""

from dataclasses import dataclass
from typing import Annotated, Literal
from zlib import crc32

import orjson
from pydantic import Field, with_config

from regulator.control.fields import WIRE_CONFIG, DirectionId, Id, Timestamp
from regulator.control.modes import Mode

Action = Literal[
    "mode",
    "strategy",
    "hold",
    "release",
    "fix_level",
    "fix_dwell",
    "restrict_speed",
    "limit_propulsion",
    "exclude",
    "cancel",
    "blockage",
    "short_turn",
    "accept",
    "dismiss",
    "forget_learned",
]

_SCOPE = ("train_id", "stop_id", "direction_id")
# For each action, the fields that it needs and those that may narrow it.
ORDER_FIELDS: dict[Action, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "mode": (("mode",), ()),
    "strategy": (("strategy",), ()),
    "hold": ((), _SCOPE),
    "release": ((), _SCOPE),
    "fix_level": (("level",), _SCOPE),
    "fix_dwell": (("dwell_s",), _SCOPE),
    "restrict_speed": (("stop_id", "next_stop_id", "speed_limit_kmh"), ()),
    "limit_propulsion": ((), _SCOPE),
    "exclude": (("train_id",), ()),
    "cancel": (("order_id",), ()),
    "blockage": (("stop_id",), ("direction_id",)),
    "short_turn": (("train_id", "stop_id"), ()),
    "accept": (("recommendation_id",), ()),
    "dismiss": (("recommendation_id",), ()),
    "forget_learned": ((), ()),
}
_ACTION_FIELDS = sorted({name for pair in ORDER_FIELDS.values() for name in pair[0] + pair[1]})


@with_config(WIRE_CONFIG)
@dataclass(frozen=True, slots=True)
class Order:
    """An operator's order. It is applied once for each `id`, and stands until it expires."""

    id: Id
    author: Id
    action: Action
    expires_at: Timestamp | None = None
    duration_s: Annotated[float, Field(gt=0, le=366 * 86_400)] | None = None
    train_id: Id | None = None
    stop_id: Id | None = None
    direction_id: DirectionId | None = None
    next_stop_id: Id | None = None
    mode: Mode | None = None
    strategy: Id | None = None
    level: Annotated[int, Field(ge=0, le=16)] | None = None
    dwell_s: Annotated[float, Field(gt=0, le=3600)] | None = None
    speed_limit_kmh: Annotated[float, Field(gt=0, le=1000)] | None = None
    order_id: Id | None = None
    recommendation_id: Id | None = None

    def __post_init__(self) -> None:
        needed, optional = ORDER_FIELDS[self.action]
        for name in _ACTION_FIELDS:
            given = getattr(self, name) is not None
            if name in needed and not given:
                raise ValueError(f"{self.action} needs {name}")
            # Ignoring it would widen the order: "mode off" for one train would stop the line's.
            if given and name not in needed + optional:
                raise ValueError(f"{self.action} takes no {name}")
        if self.action in ("hold", "release") and not (self.train_id or self.stop_id):
            raise ValueError(f"{self.action} needs train_id or stop_id")
        if self.action == "blockage" and self.duration_s is None and self.expires_at is None:
            raise ValueError("blockage needs duration_s: about how long it will last")
        if self.expires_at is not None and self.duration_s is not None:
            raise ValueError("give expires_at or duration_s, not both")

    def stands_at(self, now_s: float) -> bool:
        """Whether the order has not expired by then."""
        return self.expires_at is None or now_s < self.expires_at

    @property
    def fingerprint(self) -> str:
        """A short text that tells this order from a different one, whoever sends it."""
        given = {
            name: getattr(self, name) for name in (*_ACTION_FIELDS, "expires_at", "duration_s")
        }
        # Numbers as floats, since 60 and 60.0 are the same order.
        fields = [
            (name, float(value) if isinstance(value, int) else value)
            for name, value in given.items()
            if value is not None
        ]
        return f"{crc32(orjson.dumps([self.action, fields], default=float)):08x}"


@dataclass(frozen=True, slots=True)
class Acknowledgement:
    """The answer to an order. `reason` says why it was refused, or what to know if it was not."""

    id: str
    accepted: bool
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Recommendation:
    """A short turn for the operator to accept or dismiss."""

    id: str
    train_id: str
    stop_id: str  # the last that the train would serve
    saves_passenger_s: float
    valid_until_s: float
    why: str
    is_withdrawn: bool = False

    def as_order(self, order_id: str, author: str) -> Order:
        """The order that accepting the recommendation gives."""
        return Order(order_id, author, "short_turn", train_id=self.train_id, stop_id=self.stop_id)
