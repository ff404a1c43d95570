"""Compares each train's command with the last one seen on the broker, whichever instance sent it.

That one comparison covers a broker's outage, a crash between journal and publish, and a takeover.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

import orjson

from regulator.control.command import Command
from regulator.control.controller import Controller
from regulator.control.handover import HandedTrain
from regulator.control.modes import Mode
from regulator.control.tracking.tracker import MOST_TRAINS
from regulator.formats.journal.records import Published, Seen

_LONGEST_TEXT = 1000
# Two instances read one message at slightly different times.
_SAME_TIME_S = 1.0
# With less of its validity left, a command that matters is made anew.
_DELIVERY_S = 3.0
_NONE = Seen("", "")


class Undelivered(NamedTuple):
    commands: list[Command]  # to be sent as they are
    unsent: dict[str, float]  # for `Controller.resume`, which makes new ones


class SeenCommands:
    def __init__(self, published: Published) -> None:
        self.published = published

    def note_payload(self, train_id: str, payload: bytes) -> Seen | None:
        """Remember a command and return its entry, or None if the payload is not a command."""
        try:
            fields = orjson.loads(payload)
            order_ids, mode = fields.get("order_ids", ()), fields["mode"]
            about = _about(fields["trip_id"], fields["stop_id"], order_ids, mode)
            depart_s = datetime.fromisoformat(fields["depart_at"]).timestamp()
            seen = Seen(str(fields["id"])[:_LONGEST_TEXT], about, depart_s)
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            return None
        return self._note(train_id, seen)

    def note(self, command: Command) -> None:
        about = _about(command.trip_id, command.stop_id, command.order_ids, command.mode)
        self._note(command.train_id, Seen(command.id, about, command.depart_s))

    def note_handed(self, trains: Iterable[HandedTrain]) -> None:
        """Remember what a leader says that it sent, which we may have been away for.

        It lists every command that orders shaped, so any other that we saw may have been replaced.
        """
        for train_id, seen in self.published.items():
            call, _, order_ids = seen.about.rpartition(";")
            if order_ids:
                self.published[train_id] = seen._replace(about=f"{call};")
        for each in trains:
            if each.command_id:
                about = _about(each.arrival.trip_id, each.arrival.stop_id, each.order_ids)
                self._note(each.id, Seen(each.command_id, about, each.depart_s))

    def undelivered(
        self, controller: Controller, now_s: float, *, is_sure: bool = True
    ) -> Undelivered:
        """`is_sure` is False if another instance may have sent commands that we never saw."""
        is_hands_off = controller.orders.mode(now_s) in (Mode.OFF, Mode.ADVISORY)
        found = Undelivered([], {})
        for train in controller.state.trains.values():
            if (decision := train.decision) is None:
                continue
            command, seen = decision.command, self.published.get(train.id, _NONE)
            # An instance that started in the middle of a call may know it by another id.
            call = _about(command.trip_id, command.stop_id, (), command.mode)
            is_same_call = seen.about.startswith(call)
            may_be_held = controller.hold_on(train) is not None
            is_timed = may_be_held or (is_same_call and controller.line.dispatch is not None)
            is_doubted = not is_sure and (is_timed or bool(command.order_ids))
            about = _about(command.trip_id, command.stop_id, command.order_ids, command.mode)
            if seen.about == about and not is_doubted:
                apart_s = max(seen.depart_s, now_s) - max(command.depart_s, now_s)
                if not is_timed or not seen.depart_s or abs(apart_s) <= _SAME_TIME_S:
                    continue
            # The operator has taken over since. Only a revision, such as a release, still goes.
            is_revision = is_same_call or may_be_held or bool(decision.earlier_ids)
            if is_hands_off and command.mode is not Mode.ADVISORY and not is_revision:
                if command.order_ids:
                    found.unsent[train.id] = 0.0
                continue
            matters = is_timed or is_revision or bool(command.order_ids)
            # Otherwise the train may have had this id already, with other contents.
            is_next = (is_sure and seen.id in decision.earlier_ids) or not matters
            is_valid = now_s + (_DELIVERY_S if matters else 0.0) <= command.valid_until_s
            if is_next and is_valid and train.is_standing:
                found.commands.append(command)
            elif matters:
                found.unsent[train.id] = seen.depart_s if is_same_call else 0.0
        return found

    def _note(self, train_id: str, seen: Seen) -> Seen:
        self.published.pop(train_id, None)
        self.published[train_id] = seen
        if len(self.published) > MOST_TRAINS:
            del self.published[next(iter(self.published))]
        return seen


def _about(trip_id: str | None, stop_id: str, order_ids: Sequence[str], mode: str = "") -> str:
    kind = "advice for " if mode == Mode.ADVISORY else ""
    return f"{kind}{trip_id or ''} at {stop_id};{' '.join(order_ids)}"[:_LONGEST_TEXT]
