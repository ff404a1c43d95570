"""Passes on to the core what the broker shows of published commands and of the other instance.

The leader retains its handover on the `authority` topic. A standby that knows more offers its own.
"""

import logging
from collections import deque
from time import monotonic

import orjson
from pydantic import ValidationError

from regulator.control.controller import Outcome
from regulator.control.delivery.handover import Handover, handover_of
from regulator.daemon.journal import LineJournal
from regulator.daemon.line_core import LineCore
from regulator.daemon.standby.leadership import INSTANCE, Leadership
from regulator.formats.journal.records import handover_record, published_record
from regulator.wire.authority import Authority
from regulator.wire.payloads import LARGEST_PAYLOAD_BYTES, read_command

log = logging.getLogger(__name__)

_MOST_WAITING = 8
# A standby hears of a command before the handover that lists it, so a difference must last.
_DIFFERENT_FOR_S = 0.3
# A command may name each of the orders that can stand at once.
_LARGEST_COMMAND_BYTES = 8 * LARGEST_PAYLOAD_BYTES


class Exchange:
    def __init__(self, core: LineCore, leadership: Leadership, journal: LineJournal) -> None:
        self.waiting: deque[Authority] = deque(maxlen=_MOST_WAITING)
        self._core = core
        self._leadership = leadership
        self._journal = journal
        self._sent = b""
        self._sent_summary: object = None
        self._has_retained_trains = False
        self._leaders: tuple[Handover, float] | None = None  # its last, and when that was adopted

    def note_command(self, train_id: str, payload: bytes) -> None:
        """Take note of a command or advice on the broker, unless receivers would ignore it."""
        controller, command = self._core.controller, None
        try:
            fields = orjson.loads(payload[:_LARGEST_COMMAND_BYTES])
            command_id = str(fields["id"])
            if not controller.state.is_publishing and fields["epoch"] >= self._leadership.epoch:
                command = read_command(train_id, fields)
        except (ValueError, TypeError, KeyError, AttributeError):
            return
        now_s = self._core.now_s
        controller.note_published(train_id, command or command_id, now_s)
        self._journal.add(published_record(train_id, command_id, command, now_s))

    def receive(self, payload: bytes, *, retained: bool) -> None:
        """Queue a handover, to be adopted once the inputs that came before it are done."""
        is_paired = self._leadership.election is not None
        if payload == self._sent or not (is_paired or (retained and self._sent_summary is None)):
            return
        try:
            authority = Authority.model_validate_json(payload)
        except ValidationError:
            return
        if authority.instance == INSTANCE and self._sent_summary is not None:
            return
        self._has_retained_trains |= bool(authority.trains)
        self.waiting.append(authority if is_paired else authority.without_orders())

    def adopt_next(self) -> Outcome | None:
        core, controller = self._core, self._core.controller
        orders = controller.state.authority
        authority = self.waiting.popleft().trimmed_for(orders)
        if authority.trains:
            core.clock.start_at(authority.time_s)
        now_s, before = core.now_s, (orders.modes, orders.standing)
        handover = authority.handover(controller.network, controller.state, now_s)
        if handover.leads:
            self._leaders = handover, monotonic()
        if (outcome := controller.adopt(handover, now_s)) is None:
            return None
        self._journal.add(handover_record(authority, now_s))
        line_id = controller.line.id
        if before != (orders.modes, orders.standing):
            log.info("%s: took on the mode and orders of %r", line_id, authority.instance)
        if self._leadership.election is None and not core.has_past:
            names = [train.id for train in authority.trains]
            log.warning("%s: found trains held before this start: %s", line_id, names)
        return outcome

    def to_retain(self, *, is_forced: bool = False) -> bytes | None:
        """Our handover as leader, if it has changed. Alone, only its trains are of use."""
        state = self._core.controller.state
        handover, orders = handover_of(state), state.authority
        summary = (
            [
                (t.sighting.train_ids, t.sighting.has_left, t.told, t.is_turned_short)
                for t in handover.trains
            ],
            (orders.modes, orders.standing, orders.recommendation),
            (len(orders.answered), next(reversed(orders.answered), None)),
        )
        if summary == self._sent_summary and not is_forced:
            return None
        self._sent_summary, self._leaders = summary, None
        if not (self._leadership.election or handover.trains or self._has_retained_trains):
            return None
        self._has_retained_trains = bool(handover.trains)
        self._sent = _payload(handover)
        return self._sent

    def to_offer(self) -> bytes | None:
        """Our handover as standby, if we have orders or commands that the leader lacks."""
        if self._leaders is None or self.waiting or self._leadership.leads:
            return None
        theirs, adopted_s = self._leaders
        if monotonic() - adopted_s < _DIFFERENT_FOR_S:
            return None
        ours = handover_of(self._core.controller.state)
        if ours.leads or not ours.adds_to(theirs, self._core.now_s):
            self._leaders = None
            return None
        return _payload(ours)

    def note_offered(self) -> None:
        self._leaders = None


def _payload(handover: Handover) -> bytes:
    return Authority.of(handover, INSTANCE).model_dump_json().encode()
