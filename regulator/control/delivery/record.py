"""Compares commands, and merges two instances' records of what a train was told."""

from dataclasses import replace

from regulator.control.command import Command
from regulator.control.state import Told, TrainState

# Payloads give times to the millisecond.
_ROUNDING_S = 0.002
# Two instances' clocks cannot tell which of two commands was the later by less than this.
_CLOCKS_AGREE_S = 1.0
# A train has a record for its own station, and at most a few that wrong reports have left behind.
_MOST_RECORDS = 8


def differs(told: Command, wanted: Command, now_s: float) -> bool:
    """Whether a train that obeys `told` would fail to do what an order or dispatch wants.

    Two instances' strategies may choose differently for one call. That alone is no difference.
    """
    if told.next_stop_id != wanted.next_stop_id:  # the train has reversed since
        return True
    if told.order_ids != wanted.order_ids and told.settings != wanted.settings:
        return True
    apart_s = max(told.depart_s, now_s) - max(wanted.depart_s, now_s)
    return (told.is_timed or wanted.is_timed) and abs(apart_s) > _ROUNDING_S


def record_of(command: Command, station_id: str, earlier: Told | None, now_s: float) -> Told:
    """The record of a command that has just been published, in place of `earlier`."""
    keeps = command.is_timed and command.waits and command.topic_kind == "command"
    told = Told(
        command,
        station_id,
        (command.train_id,),
        now_s,
        "seen",
        may_be_repeat=earlier is None,
        kept_until_s=command.depart_s if keeps else 0.0,
        was_held=keeps and command.is_held,
    )
    return _with_holds_of(earlier, told, now_s) if earlier else told


def merged(ours: Told, theirs: Told, now_s: float, *, leads: bool) -> Told:
    """One record from two instances' own. `leads` says that theirs is the leader's.

    It is the later of the two, and is doubted if the train may be obeying the earlier.
    """
    agree = not differs(ours.command, theirs.command, now_s)
    if ours.command.id == theirs.command.id and agree:
        told = replace(ours, status=theirs.status) if leads or theirs.status == "doubted" else ours
        return _with_ids_of(theirs, _with_holds_of(theirs, told, now_s))
    earlier, later = sorted((ours, theirs), key=lambda each: each.published_s)
    is_close = later.published_s - earlier.published_s < _CLOCKS_AGREE_S
    told = _with_holds_of(earlier, later, now_s)
    if agree:
        return _with_ids_of(earlier, told)
    return replace(told, status="doubted") if is_close or later.may_be_repeat else told


def matters(told: Told, now_s: float) -> bool:
    """Whether the record is of more than a call's ordinary first command."""
    is_first = told.may_be_repeat and told.kept_until_s <= now_s
    return not (is_first and told.command.is_ordinary and told.status != "doubted")


def store(train: TrainState, told: Told) -> None:
    """Make that the train's record for its station and its kind of topic."""
    old = train.told_at(told.station_id, told.command.topic_kind)
    if told != old:
        train.told = (*(each for each in train.told if each is not old), told)[-_MOST_RECORDS:]


def _with_holds_of(earlier: Told, told: Told, now_s: float) -> Told:
    if earlier.kept_until_s <= now_s:
        return told
    kept_until_s = max(told.kept_until_s, earlier.kept_until_s)
    return replace(told, kept_until_s=kept_until_s, was_held=told.was_held or earlier.was_held)


def _with_ids_of(other: Told, told: Told) -> Told:
    return replace(told, train_ids=tuple(dict.fromkeys((*told.train_ids, *other.train_ids))))
