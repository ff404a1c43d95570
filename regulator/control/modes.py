"""A line's operating mode, which changes only by an order or its expiry."""

from dataclasses import dataclass
from enum import StrEnum


class Mode(StrEnum):
    AUTO = "auto"  # the strategy's commands go to the trains
    ADVISORY = "advisory"  # they go to the operator only
    FIXED = "fixed"  # the fixed table goes to the trains
    OFF = "off"  # trains are tracked, and nothing is decided

    @property
    def commands_trains(self) -> bool:
        """Whether each new call gets a command."""
        return self in (Mode.AUTO, Mode.FIXED)


@dataclass(frozen=True, slots=True)
class ModeState:
    """The lasting mode, and a temporary one over it. Any mode may follow any other."""

    lasting: Mode = Mode.AUTO
    temporary: Mode | None = None
    until_s: float = 0.0

    def at(self, now_s: float) -> Mode:
        return self.temporary if self.temporary and now_s < self.until_s else self.lasting

    def ordered(self, mode: Mode, until_s: float | None) -> "ModeState":
        """The state after a mode order. When one expires, the last lasting mode returns."""
        return ModeState(mode) if until_s is None else ModeState(self.lasting, mode, until_s)
