"""Answers questions about the calls that have been made at a platform."""

from collections.abc import Callable

from regulator.control.state import Call, CoreState
from regulator.line.network import LONGEST_HEADWAY_S, Platform

# One report of leaving may be a stray. It is believed once another comes this much later, or once
# a feed that reports every 30 s has had the time to take it back.
_LEAVING_REPEATED_S = 5.0
_LEAVING_UNDISPUTED_S = 40.0


def call_ahead(
    state: CoreState, platform: Platform, call: Call, counts: Callable[[Call], bool] | None = None
) -> Call | None:
    """The last call there by another train before this one, unless service has paused since.

    `counts` says which calls to consider, if not all.
    """
    for other in reversed(state.calls_at(platform)):
        is_before = other.train_id != call.train_id and other.arrival_s <= call.arrival_s
        if is_before and (counts is None or counts(other)):
            return other if call.arrival_s - other.arrival_s < LONGEST_HEADWAY_S else None
    return None


def departures(state: CoreState, platform: Platform) -> list[tuple[float, str]]:
    """The platform's last few departures, reported or inferred, each with its train's id."""
    return [
        (time_s, call.train_id)
        for call in state.calls_at(platform)
        if not call.is_last and (time_s := call.departure_s or call.likely_departure_s)
    ]


def last_sure_departure_s(state: CoreState, platform: Platform) -> float:
    """When a train last left the platform, by more than one recent report. Zero if none has."""
    return max(
        (
            call.departure_s or call.likely_departure_s or 0.0
            for call in state.calls_at(platform)
            if not call.is_last and _has_moved_on(state, call)
        ),
        default=0.0,
    )


def _has_moved_on(state: CoreState, call: Call) -> bool:
    train = state.trains.get(call.train_id)
    if train is None or train.call is None or train.call.stop_id != call.stop_id:
        return True
    # A train that changes its trip where it stands makes a second call there.
    return not train.is_standing and (
        train.seen_s - train.left_heard_s >= _LEAVING_REPEATED_S
        or state.now_s - train.left_heard_s >= _LEAVING_UNDISPUTED_S
    )
