"""The event clock: time is the newest plausible message timestamp."""

from collections.abc import Sequence
from typing import Generic, TypeVar

from regulator.line.timetable import DAY_S

Item = TypeVar("Item")

_SPARSE_STEP_S = 1800.0  # the furthest that one message alone may move the clock
_DENSE_STEP_S = 120.0  # the same, once the feed has shown that it never pauses that long
_DENSE_MESSAGES = 200  # in a row with no such pause, which shows that
_SETTLED_MESSAGES = 10  # a clock that this many messages have agreed with never goes back
_MOST_HELD = 100  # messages that await confirmation of a jump
# A source is fast if it alone is this far ahead, while two other trains, or one that reports three
# times, go on from where the feed was. It is believed again if nothing else is heard for long.
_FAST_BY_S = 45.0
_LONE_WITNESS_REPORTS = 3
_FAST_MESSAGES_BELIEVED = 30


class EventClock(Generic[Item]):
    """Assigns each message the time at which the core should handle it.

    A message far from the present is held until the next ones show whether time has moved on, as
    after a night, or the timestamp was wrong. A wrong one is passed on with the clock unchanged,
    and the core rejects it as it would under the wall clock.
    """

    def __init__(self, now_s: float = 0.0) -> None:
        self.now_s = now_s  # zero until the first message
        self._agreeing = 0  # messages since the last jump
        self._dense = 0  # messages since the last long step
        self._before_s = 0.0  # where it stood before a jump that no message has yet confirmed
        self._held: list[tuple[Item, float]] = []
        self._confirmations: set[tuple[str, float]] = set()
        self._foremost = ""  # the source that last moved the clock
        self._others_s = now_s  # the newest timestamp from any other
        self._witnesses: list[str] = []  # the trains that have gone on from there since
        self._fast: set[str] = set()
        self._unopposed = 0  # their messages since the last from any other

    def observe(
        self, item: Item, source: str, timestamp_s: float, is_train: bool = True
    ) -> Sequence[tuple[Item, float]]:
        """The items that are ready now, in order, each with its time.

        Only a train's report can show another source to be fast, since counts often come late.
        """
        if self._before_s and timestamp_s != self.now_s:
            if abs(timestamp_s - self._before_s) < abs(timestamp_s - self.now_s):
                self.now_s = self._before_s
            self._before_s = 0.0
        if self._fast and self._is_still_fast(source, timestamp_s):
            return [*self.drop(), (item, self.now_s)]
        if self._is_plausible(timestamp_s):
            if source != self._foremost and timestamp_s > self._others_s:
                self._compare(source, timestamp_s, is_train)
            if self._held:
                return [*self.drop(), self._accept(item, timestamp_s)]
            return (self._accept(item, timestamp_s),)
        ready = [] if self._follows_held(timestamp_s) else self.drop()
        # A set, because an exact repeat does not confirm a jump.
        self._confirmations.add((source, timestamp_s))
        needed = 2 if timestamp_s > self.now_s else self._agreeing + 1
        if self._held and len(self._confirmations) >= needed:
            return [*ready, *self._jump(), *self.observe(item, source, timestamp_s)]
        self._held.append((item, timestamp_s))
        return ready

    def finish(self) -> Sequence[tuple[Item, float]]:
        """Release the held messages when the feed pauses.

        In a sparse feed the clock jumps to them, if by less than a day. It goes back if later
        messages continue from the earlier time.
        """
        is_sparse = self._dense < _DENSE_MESSAGES
        if self._held and is_sparse and 0 < self._held[0][1] - self.now_s < DAY_S:
            self._before_s = self.now_s
            return self._jump()
        return self.drop()

    def drop(self) -> list[tuple[Item, float]]:
        """Release the held messages without moving the clock."""
        return [(item, self.now_s) for item, _ in self._take_held()]

    def _compare(self, source: str, timestamp_s: float, is_train: bool) -> None:
        """Put the clock back if other trains' reports show that the source which set it is fast."""
        if timestamp_s > self.now_s:
            self._foremost, self._others_s = source, self.now_s
            self._witnesses.clear()
        elif timestamp_s >= self.now_s - _FAST_BY_S:
            self._others_s = timestamp_s
            self._witnesses.clear()
        elif is_train and self._foremost:
            witnesses = self._witnesses
            witnesses.append(source)
            if len({*witnesses}) > 1 or len(witnesses) >= _LONE_WITNESS_REPORTS:
                self._fast.add(self._foremost)
                self._foremost, self.now_s, self._unopposed = source, timestamp_s, 0
                witnesses.clear()

    def _is_still_fast(self, source: str, timestamp_s: float) -> bool:
        """Whether the message is from a source whose clock is known to be fast, and still is."""
        if source not in self._fast:
            self._unopposed = 0
            return False
        self._unopposed += 1
        if timestamp_s <= self.now_s + _FAST_BY_S or self._unopposed > _FAST_MESSAGES_BELIEVED:
            self._fast.remove(source)
        return source in self._fast

    def _is_plausible(self, timestamp_s: float) -> bool:
        step_s = timestamp_s - self.now_s
        if step_s < 0:
            return step_s > -DAY_S or self._agreeing >= _SETTLED_MESSAGES
        limit_s = _DENSE_STEP_S if self._dense >= _DENSE_MESSAGES else _SPARSE_STEP_S
        return step_s <= limit_s or not self.now_s

    def _follows_held(self, timestamp_s: float) -> bool:
        """Whether the timestamp could be the next after those of the held messages."""
        if not 0 < len(self._held) < _MOST_HELD:
            return False
        return -_DENSE_STEP_S <= timestamp_s - self._held[-1][1] <= 2 * DAY_S

    def _accept(self, item: Item, timestamp_s: float) -> tuple[Item, float]:
        self._agreeing += 1
        self._dense = 0 if timestamp_s - self.now_s > _DENSE_STEP_S else self._dense + 1
        if timestamp_s > self.now_s:
            self.now_s = timestamp_s
        return item, self.now_s

    def _jump(self) -> list[tuple[Item, float]]:
        held = self._take_held()
        self.now_s, self._agreeing, self._dense = held[0][1], 0, 0
        self._others_s = self.now_s
        return [self._accept(*entry) for entry in held]

    def _take_held(self) -> list[tuple[Item, float]]:
        held, self._held, self._confirmations = self._held, [], set()
        return held
