"""The trains ahead and behind, and the gaps to them."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from regulator.control.situation import Gap, TrainOnPlan
from regulator.control.state import Call, CoreState, Journey, TrainState
from regulator.control.tracking.calls import call_ahead
from regulator.control.tracking.journeys import Journeys
from regulator.control.tracking.service import Service
from regulator.line.model import Line
from regulator.line.network import Platform

# Further trains hardly change what this one should do.
_TRAINS_EACH_WAY = 3


class Neighbour(NamedTuple):
    """Another train, at the platform where this one stands or last stood."""

    train: TrainState | None  # None once it has gone on to another trip
    planned_departure_s: float
    slip_s: float  # its present delay, which foretells more than the delay that it had here
    matched: bool

    @property
    def departure_s(self) -> float:
        return self.planned_departure_s + self.slip_s

    @property
    def is_under_way(self) -> bool:
        """Whether it has left the first stop of its trip."""
        train = self.train
        return bool(train and train.journey and (train.journey.index or not train.is_standing))


class Neighbours:
    """Finds a train's neighbours at one moment, among the trains in service."""

    def __init__(self, line: Line, journeys: Journeys, state: CoreState, service: Service) -> None:
        self._network = line.network
        self._has_rounding = line.has_rounding
        self._journeys = journeys
        self._state = state
        self._service = service

    def ahead(self, call: Call) -> Neighbour | None:
        """The train that called at the platform before this one."""
        earlier = call_ahead(self._state, self._platform(call), call, self._service.counts)
        if earlier is None or (train := self._counted(earlier.train_id)) is None:
            return None
        journey = train.journey
        if journey is None or not earlier.is_on(journey):
            return Neighbour(None, earlier.planned_departure_s, earlier.slip_s, earlier.matched)
        return Neighbour(train, earlier.planned_departure_s, journey.slip_s, earlier.matched)

    def behind(self, call: Call) -> Neighbour | None:
        """The train that dispatch's forecast has next due here, or else the nearest upstream."""
        platform = self._platform(call)
        own = self._state.trains.get(call.train_id)
        planned = own.departure if own else None
        if planned and planned.station_id == platform[0]:
            return self._coming(self._state.trains.get(planned.follower_id), platform)
        for upstream in self._network.upstream[platform]:
            for other in self._state.calls_at(upstream):
                train = self._state.trains.get(other.train_id)
                if train and train.call is other and (neighbour := self._coming(train, platform)):
                    return neighbour
        return None

    def _coming(self, train: TrainState | None, platform: Platform) -> Neighbour | None:
        """The train as a neighbour, if its present trip has the platform ahead of it."""
        if train is None or (journey := train.journey) is None or not self._counted(train.id):
            return None
        index = self._journeys.index_ahead(journey, platform[0])
        if index is None or self._journeys.platforms(journey)[index] != platform:
            return None
        planned_s = journey.origin_s + self._journeys.plan(journey).departures_s[index]
        return Neighbour(train, planned_s, journey.slip_s, journey.matched)

    def gaps(
        self, train: TrainState, depart_s: float | None, headway_s: float
    ) -> tuple[Gap | None, Gap | None]:
        """The gaps ahead and behind, each against its planned size or else an even one.

        `depart_s` is the train's departure, if dispatch has settled it.
        """
        journey, call = train.journey, train.call
        assert journey is not None
        assert call is not None
        ahead, behind = self.ahead(call), self.behind(call)
        if self._has_rounding:
            ahead, behind = self._unrounded(ahead, journey), self._unrounded(behind, journey)
        if depart_s is not None:
            call = replace(call, slip_s=depart_s - call.planned_departure_s)
        gap_s = train.departure.gap_behind_s if train.departure else None
        if gap_s is not None and not (behind and behind.is_under_way):
            # Its start is still for dispatch to settle, by how this train runs.
            behind = Neighbour(None, call.planned_departure_s + call.slip_s + gap_s, 0.0, False)
        if ahead and behind:
            headway_s = (behind.departure_s - ahead.departure_s) / 2
        # Where dispatch has moved a trip, it did so to make the gaps even.
        is_planned = call.matched and not journey.shift_s
        for other in (ahead, behind):
            if other and other.train and other.train.journey and other.train.journey.shift_s:
                is_planned = False
        return (
            self._gap(call, ahead, 1, headway_s, is_planned),
            self._gap(call, behind, -1, headway_s, is_planned),
        )

    def traffic(self, train: TrainState) -> tuple[list[TrainOnPlan], int]:
        """The trains around this one, front to back, and its place among them."""
        ahead, behind = self._chain(train, self.ahead), self._chain(train, self.behind)
        # On a short loop, the same train is both ahead and behind.
        behind = [other for other in behind if other not in ahead]
        runners = [
            self._journeys.runner(journey)
            for other in (*reversed(ahead), train, *behind)
            if (journey := other.journey) is not None
        ]
        return runners, len(ahead)

    def _unrounded(self, other: Neighbour | None, own: Journey) -> Neighbour | None:
        """The neighbour's delay as it would be here, where times are rounded otherwise."""
        if other is None or other.train is None or (journey := other.train.journey) is None:
            return other
        rounding_s = self._journeys.rounding_s
        more_s = rounding_s(own, own.index) - rounding_s(journey, journey.index + 1)
        return other._replace(slip_s=other.slip_s + more_s) if more_s and other.matched else other

    def _gap(
        self, call: Call, other: Neighbour | None, sign: int, even_s: float, is_planned: bool
    ) -> Gap | None:
        if other is None:
            return None
        actual_s = sign * (call.planned_departure_s + call.slip_s - other.departure_s)
        planned_s = sign * (call.planned_departure_s - other.planned_departure_s)
        if not (is_planned and other.matched and planned_s > 0):
            planned_s = even_s
        journey = other.train.journey if other.train else None
        return Gap(actual_s, planned_s, self._journeys.runner(journey) if journey else None)

    def _chain(
        self, train: TrainState, step: Callable[[Call], Neighbour | None]
    ) -> list[TrainState]:
        chain = [train]
        while len(chain) <= _TRAINS_EACH_WAY and (call := chain[-1].call):
            neighbour = step(call)
            if neighbour is None or neighbour.train is None or neighbour.train in chain:
                break
            chain.append(neighbour.train)
        return chain[1:]

    def _platform(self, call: Call) -> Platform:
        return self._network.station_of[call.stop_id], call.direction_id

    def _counted(self, train_id: str) -> TrainState | None:
        train = self._state.trains.get(train_id)
        return train if train and self._service.has(train) else None
