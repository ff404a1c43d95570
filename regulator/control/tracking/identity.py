"""Finds which train a report is of, where coupled units or a renamed train give several ids."""

from regulator.control.messages import Position
from regulator.control.state import CoreState, TrainState
from regulator.control.tolerances import REPORT_LAG_S
from regulator.control.tracking.journeys import Journeys
from regulator.line.model import Line

# Two trains that share a reused trip id do not reach one platform within this of each other.
_TOGETHER_S = 30.0
# A renamed train is sought this far upstream of its report, since a few calls may go unreported.
_STATIONS_SEARCHED = 4
# Two for each train that can be tracked.
_MOST_OTHER_IDS = 4000


class Identity:
    """A train is kept under the id that last gave news of it, and its commands go to that id."""

    def __init__(self, line: Line, journeys: Journeys, state: CoreState) -> None:
        self._network = line.network
        self._journeys = journeys
        self._state = state

    def is_repeat(self, train_id: str, position: Position, station_id: str) -> bool:
        """Whether the report repeats what another id of the same train has already said.

        If it is news of a train that is known by another id, that train is renamed `train_id`.
        """
        state = self._state
        self._split(train_id, position, station_id)
        own = state.trains.get(train_id)
        if own and own.journey and (position.trip_id or own.journey.trip_id) == own.journey.trip_id:
            return False
        is_known = train_id in state.other_ids
        train = state.trains.get(state.other_ids.pop(train_id, ""))
        if train is None or not self._is_with(train, position, station_id):
            is_new = train is None and (own is None or own.journey is None)
            has_ended = bool(own and own.journey and self._journeys.is_over(own.journey))
            train = self._find(train_id, position, station_id, is_new, is_new or has_ended)
        if train is None:
            return False
        if own is not None:  # it runs this trip as part of `train`
            del state.trains[train_id]
            self._relabel(train_id, train.id)
        is_news = self._is_news(train, position, station_id)
        if is_news or not is_known:
            train.joined = train.id if is_news else train_id, station_id
        if is_news:
            self._rename(train, train_id)
            return False
        self._add_id(train_id, train)
        return True

    def _split(self, train_id: str, position: Position, station_id: str) -> None:
        """Part two ids that were joined where the train stands, if they prove to be two trains.

        That is shown by the present id naming another trip or, where there are no trip ids, by the
        earlier id reporting again. The other id keeps the trip.
        """
        state = self._state
        train = state.trains.get(state.key_of(train_id))
        if not (train and train.journey and train.call and train.is_standing):
            return
        (old_id, at), new_id, trip_id = train.joined, train.id, train.journey.trip_id
        if at != self._network.station_of[train.call.stop_id] or state.key_of(old_id) != new_id:
            return
        if trip_id:
            is_other = train_id == new_id and position.trip_id not in (None, "", trip_id)
            is_other &= at == station_id and not train.call.is_last
        else:
            is_other = train_id == old_id
        if is_other and not train.may_be_held(state.now_s, by_order=True):
            del state.other_ids[old_id]
            self._rename(train, old_id)
            del state.other_ids[new_id]
            train.joined = "", ""

    def _is_with(self, train: TrainState, position: Position, station_id: str) -> bool:
        """Whether a report under one of the train's other ids is still of that train."""
        journey, call = train.journey, train.call
        if journey is None or call is None or not journey.trip_id:
            return False
        if position.trip_id not in (None, "", journey.trip_id):
            # It may be the last to give up the trip that they have just ended here.
            return position.timestamp - call.arrival_s < REPORT_LAG_S and any(
                (ended.train_id, ended.trip_id) == (train.id, position.trip_id)
                for table in self._state.calls
                for ended in table.get(station_id, ())
            )
        if station_id == self._network.station_of[call.stop_id]:
            return position.timestamp - (call.departure_s or position.timestamp) < REPORT_LAG_S
        is_ahead = self._journeys.index_ahead(journey, station_id) is not None
        return is_ahead or position.timestamp - call.arrival_s < REPORT_LAG_S

    def _find(
        self, train_id: str, position: Position, station_id: str, is_new: bool, is_free: bool
    ) -> TrainState | None:
        """The train on the same trip that is at this station or, for a free id, is due here.

        An id is free if it is new, or its own trip is over.
        """
        state, trip_id = self._state, position.trip_id or ""
        if not (trip_id or is_new):
            return None
        for direction_id in (0, 1):
            here = (station_id, direction_id)
            upstream = self._network.upstream.get(here, ())[:_STATIONS_SEARCHED] if is_free else ()
            for at, way in (here, *upstream):
                for call in reversed(state.calls[way].get(at, ())):
                    if (call.trip_id or "") != trip_id or call.train_id == train_id:
                        continue
                    train = state.trains.get(call.train_id)
                    if train is None or train.call is not call:
                        continue
                    if at == station_id:
                        if self._stands_with(train, position, is_new):
                            return train
                    elif self._is_due(train, position, station_id):
                        return train
        return None

    def _stands_with(self, train: TrainState, position: Position, is_new: bool) -> bool:
        """Whether another id's report at the train's station is of that train."""
        journey, call = train.journey, train.call
        assert journey is not None
        assert call is not None
        if not position.trip_id or not self._journeys.is_still_on(journey, position):
            return False
        if not journey.matched and (self._journeys.is_reused(position.trip_id) or not is_new):
            is_same_stop = position.stop_id == call.stop_id
            return is_same_stop and abs(position.timestamp - call.arrival_s) < _TOGETHER_S
        # Another train may be given the trip while this one stands at the next platform.
        if position.stop_id != call.stop_id and not is_new:
            return False
        return position.timestamp - (call.departure_s or position.timestamp) < REPORT_LAG_S

    def _is_due(self, train: TrainState, position: Position, station_id: str) -> bool:
        """Whether the train, last reported upstream, could by now be where the report says."""
        journey, call = train.journey, train.call
        assert journey is not None
        assert call is not None
        index = self._journeys.index_ahead(journey, station_id)
        if index is None or not self._journeys.is_still_on(journey, position):
            return False
        start_s = journey.origin_s + journey.slip_s
        plan, is_standing = self._journeys.plan(journey), position.status == "STOPPED_AT"
        due_s = start_s + (plan.arrivals_s[index] if is_standing else plan.departures_s[index - 1])
        late_s = position.timestamp - due_s
        if not self._journeys.is_reused(position.trip_id):
            return (index == journey.index + 1 and not is_standing) or late_s > -REPORT_LAG_S
        # With no trip to go by, it must be just where and when the train was expected.
        has_left = call.departure_s is not None and index == journey.index + 1
        if train.may_be_held(position.timestamp, by_order=True):
            return False  # the report of its leaving may be wrong, and another would take its hold
        return has_left and is_standing and abs(position.timestamp - train.due_s) < _TOGETHER_S

    def _is_news(self, train: TrainState, position: Position, station_id: str) -> bool:
        """Whether the report shows the train further on, or its present id has fallen silent."""
        journey, call = train.journey, train.call
        assert journey is not None
        assert call is not None
        if position.timestamp - train.seen_s > REPORT_LAG_S:
            return True
        is_here = station_id == self._network.station_of[call.stop_id]
        if is_here or position.timestamp < train.seen_s:
            return False
        index = self._journeys.index_ahead(journey, station_id)
        if index is None or (
            index > journey.index + 1 and position.timestamp < call.arrival_s + REPORT_LAG_S
        ):
            return False  # behind, though a trip that turns back will come there again
        return position.status == "STOPPED_AT" or call.departure_s is None

    def _rename(self, train: TrainState, train_id: str) -> None:
        state, old_id = self._state, train.id
        train.id = train_id
        state.trains[train_id] = state.trains.pop(old_id)
        self._relabel(old_id, train_id)
        if train.call is not None:
            train.call.train_id = train_id
        self._add_id(old_id, train)

    def _relabel(self, old_id: str, train_id: str) -> None:
        state = self._state
        for other_id in state.other_ids_of(old_id):
            state.other_ids[other_id] = train_id
        for table in state.calls:
            for calls in table.values():
                for call in calls:
                    if call.train_id == old_id:
                        call.train_id = train_id

    def _add_id(self, other_id: str, train: TrainState) -> None:
        other_ids = self._state.other_ids
        other_ids[other_id] = train.id
        if len(other_ids) > _MOST_OTHER_IDS:
            del other_ids[next(iter(other_ids))]
