"""Measures how far a train is behind the one ahead, which needs no timetable."""

from typing import NamedTuple

from regulator.control.controller import Controller
from regulator.control.state import TrainState
from regulator.control.tracking.calls import call_ahead
from regulator.line.network import LONGEST_HEADWAY_S


class GapAhead(NamedTuple):
    actual_s: float
    planned_s: float  # the timetable's headway, here and now
    train_id: str  # of the train ahead


def gap_ahead(controller: Controller, train: TrainState) -> GapAhead | None:
    """Return the interval at the train's last station, or more if it has since fallen behind.

    A train that only queues behind the one ahead has not fallen behind it.
    """
    call, journey = train.call, train.journey
    if call is None or journey is None or controller.roster.journeys.is_over(journey):
        return None
    here, onward = controller.roster.journeys.platforms(journey)[journey.index : journey.index + 2]
    if (ahead := call_ahead(controller.state, here, call, lambda other: not other.is_last)) is None:
        return None
    left_s = ahead.departure_s or ahead.likely_departure_s
    if call.departure_s is not None:
        gap_s = call.departure_s - (left_s or ahead.arrival_s)
        for other in controller.state.calls_at(onward)[-1:]:
            if other.train_id == ahead.train_id and other.arrival_s > ahead.arrival_s:
                gap_s = max(gap_s, train.seen_s - (other.departure_s or train.seen_s))
    elif journey.index:
        gap_s = call.arrival_s - ahead.arrival_s
        leader = controller.state.trains.get(ahead.train_id)
        if left_s and not (leader and leader.call is ahead):
            gap_s = max(gap_s, train.seen_s - left_s)
    elif left_s:  # trains come early to a first stop, so only their leaving counts
        gap_s = max(train.leaves_s, train.seen_s) - left_s
    else:
        return None
    if not 0 <= gap_s < LONGEST_HEADWAY_S:
        return None
    planned_s = controller.network.headway_s(here, call.arrival_s)
    return GapAhead(round(gap_s), round(planned_s), ahead.train_id)
