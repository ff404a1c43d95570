"""Builds command ids that are the same on every instance, without any exchange between them."""

from hashlib import blake2b

from regulator.control.state import TrainState
from regulator.control.tracking.journeys import Journeys
from regulator.line.model import Line

_IDS_REMEMBERED_A_TRAIN = 1000  # more calls than a train makes in a day
# Shorter than a lap, and long enough that the reports of one call seldom fall in two of them.
_CALL_WINDOW_S = 600


def claim_call_id(line: Line, journeys: Journeys, train: TrainState) -> str | None:
    """The id for the train's present call, or None if that call has already had its command.

    Two instances may first hear of a call through different reports, so the id rests on as little
    of the arrival time as will tell it from the train's other calls there.
    """
    journey, call = train.journey, train.call
    assert journey is not None
    assert call is not None
    subject = (line.id, train.id, call.trip_id or "", line.network.station_of[call.stop_id])
    if journey.matched and call.trip_id:
        call_id = digest(*subject, journey.origin_s, journey.index)
        if call_id in train.used_call_ids:
            return None
    else:
        if journeys.is_reused(call.trip_id):
            call_id = digest(*subject, call.direction_id, call.arrival_s // _CALL_WINDOW_S)
        else:
            call_id = digest(
                *subject, call.direction_id, str(line.network.service_day(call.arrival_s))
            )
        if call_id in train.used_call_ids:
            return digest(call_id, call.arrival_s)
    train.used_call_ids[call_id] = None
    if len(train.used_call_ids) > _IDS_REMEMBERED_A_TRAIN:
        del train.used_call_ids[next(iter(train.used_call_ids))]
    return call_id


def digest(*parts: str | float) -> str:
    """An id of 20 hexadecimal digits, which is the same for the same parts."""
    return blake2b(ascii(parts).encode(), digest_size=10).hexdigest()
