"""A strategy's proposal, and the command that the guard makes of it."""

from dataclasses import dataclass, field, replace
from typing import Any

from regulator.control.modes import Mode


@dataclass(frozen=True, slots=True)
class Proposal:
    """The level and dwell that a strategy asks for. The guard rounds and limits them."""

    level: float
    dwell_s: float
    hold_s: float = 0.0  # at a trip's first stop, how long after its planned time to leave
    why: dict[str, Any] = field(default_factory=dict)
    is_fallback: bool = False  # the strategy failed, and another decided in its place
    depart_s: float | None = None  # dispatch's time, which replaces `hold_s` and the planned one

    def leaving_at(self, depart_s: float, reason: str) -> "Proposal":
        """The proposal with dispatch's departure, and its reason for that."""
        return replace(self, depart_s=depart_s, why=self.why | {"dispatch": reason})


@dataclass(frozen=True, slots=True)
class Command:
    """What one train is to do at one call, and on the section after it."""

    id: str
    train_id: str
    trip_id: str | None
    stop_id: str
    next_stop_id: str
    arrival_s: float
    depart_s: float
    valid_until_s: float
    level: int
    nd_byte: int
    nd_frame: str
    dwell_s: float
    run_s: float
    strategy: str
    mode: Mode
    why: dict[str, Any]  # for people: no code may act on it
    order_ids: tuple[str, ...] = ()  # of the operator's orders that bear on it
    is_held: bool = False  # by one of those orders
    is_timed: bool = False  # such a hold or dispatch set the departure
    is_fallback: bool = False  # the strategy failed, and another decided in its place

    @property
    def settings(self) -> tuple[int, int, float]:
        """All that it tells the ATO, other than when to leave."""
        return self.level, self.nd_byte, self.dwell_s

    @property
    def is_ordinary(self) -> bool:
        """Whether neither an order nor dispatch has shaped it."""
        return not (self.is_timed or self.order_ids)

    @property
    def waits(self) -> bool:
        """Whether the departure is later than the end of the dwell."""
        return self.depart_s > self.arrival_s + self.dwell_s

    @property
    def topic_kind(self) -> str:
        """`command`, or `advice`, which has its own topic so that no ATO obeys it."""
        return "advice" if self.mode is Mode.ADVISORY else "command"
