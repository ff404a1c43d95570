"""Recommends turning a train short where that saves passengers enough time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from regulator.control.delivery.call_ids import digest
from regulator.control.dispatch.planner import Plan, Planner
from regulator.control.operator.standing import StandingOrders
from regulator.control.orders import Order, Recommendation
from regulator.control.state import CoreState
from regulator.control.tracking.calls import departures
from regulator.line.model import Line, TurnBack

# A turn is offered this long before the train arrives: no later, and no sooner.
_LEAD_RANGE_S = (75.0, 210.0)
# Only a turn into a gap of this many headways is worth estimating.
_WIDE_GAP_HEADWAYS = 1.3
# A turn must save this long for each of a usual trip's passengers, and is withdrawn below a part.
_LEAST_SAVING_S = 90.0
_WITHDRAWN_SHARE = 0.25
# An estimate costs a whole plan, so each turn is estimated again only this often.
_ESTIMATE_EVERY_S = 45.0
# One that was offered is not offered again for this long.
_OFFER_EVERY_S = 900.0


class _Candidate(NamedTuple):
    """A train that will soon reach a place where it could turn into a wide gap."""

    train_id: str
    turn_back: TurnBack
    arrival_s: float
    gap_s: float  # between the trains that go the other way there

    @property
    def key(self) -> str:
        return _key(self.train_id, self.turn_back.from_stop_id)


def _key(train_id: str, stop_id: str) -> str:
    return f"{train_id}\t{stop_id}"


class ShortTurns:
    """Finds and estimates short turns. It tries one for each plan, so that none takes long."""

    def __init__(
        self, line: Line, planner: Planner, orders: StandingOrders, state: CoreState
    ) -> None:
        self._line = line
        self._planner = planner
        self._orders = orders
        self._state = state

    def review(self, plan: Plan) -> tuple[Recommendation, ...]:
        """A new recommendation, or the withdrawal of the open one, or nothing."""
        state, now_s = self._state, self._state.now_s
        state.turns_tried = {
            key: until_s for key, until_s in state.turns_tried.items() if until_s > now_s
        }
        orders, headway_s = self._orders.standing(now_s), plan.forecast.headway_s
        least_s = _LEAST_SAVING_S * plan.passengers.trip_boarding_per_s * headway_s
        if offered := self._open():
            if offered.id in state.turns_tried:
                return ()
            state.turns_tried[offered.id] = now_s + _ESTIMATE_EVERY_S
            saving_s = self._saving_s(plan, orders, offered.train_id, offered.stop_id)
            if saving_s >= _WITHDRAWN_SHARE * least_s:
                return ()
            return self.withdraw("this turn no longer saves passengers enough time", saving_s)
        self._orders.recommend(None)
        if not state.is_disrupted:
            return ()
        fresh = [
            each
            for each in self._candidates(plan, orders, headway_s)
            if each.key not in state.turns_tried
        ]
        if not fresh:
            return ()
        candidate = max(fresh, key=lambda each: each.gap_s)
        saving_s = self._saving_s(
            plan, orders, candidate.train_id, candidate.turn_back.from_stop_id
        )
        if saving_s < least_s:
            state.turns_tried[candidate.key] = now_s + _ESTIMATE_EVERY_S
            return ()
        offered = self._recommendation(candidate, saving_s)
        self._orders.recommend(offered)
        self.note_offered(offered)
        return (offered,)

    def note_offered(self, offered: Recommendation) -> None:
        """Remember a recommendation, by either instance, so that it is not soon made again."""
        tried, now_s = self._state.turns_tried, self._state.now_s
        tried[_key(offered.train_id, offered.stop_id)] = now_s + _OFFER_EVERY_S
        tried[offered.id] = now_s + _ESTIMATE_EVERY_S

    def withdraw(self, cause: str, saving_s: float = 0.0) -> tuple[Recommendation, ...]:
        """Close the open recommendation, if there is one, and return its withdrawal."""
        if (offered := self._open()) is None:
            return ()
        self._orders.recommend(None)
        withdrawn = replace(
            offered,
            saves_passenger_s=round(saving_s),
            valid_until_s=self._state.now_s,
            why=f"Withdrawn: {cause}.",
            is_withdrawn=True,
        )
        return (withdrawn,)

    def _open(self) -> Recommendation | None:
        offered = self._state.authority.recommendation
        return offered if offered and self._state.now_s <= offered.valid_until_s else None

    def _candidates(
        self, plan: Plan, orders: Sequence[Order], headway_s: float
    ) -> Iterator[_Candidate]:
        forecast, (least_s, most_s) = plan.forecast, _LEAD_RANGE_S
        barred = {order.train_id for order in orders if order.action == "short_turn"}
        for trip in forecast.trips:
            if trip.train is None or trip.train_id in barred:
                continue
            for index, arrival_s in enumerate(trip.arrivals_s, trip.first):
                turn_back = self._line.turn_backs.get(trip.pattern.platforms[index])
                if (
                    turn_back
                    and 0 < index < trip.last
                    and least_s <= arrival_s - forecast.now_s <= most_s
                ):
                    gap_s = self._gap_s(plan, turn_back, arrival_s + turn_back.turn_s)
                    if gap_s > _WIDE_GAP_HEADWAYS * headway_s:
                        yield _Candidate(trip.train_id, turn_back, arrival_s, gap_s)

    def _gap_s(self, plan: Plan, turn_back: TurnBack, ready_s: float) -> float:
        """The longest gap the other way that a train, turned by `ready_s`, could go into."""
        platform, forecast = turn_back.to_platform, plan.forecast
        times_s = [time_s for time_s, _ in departures(self._state, platform)]
        for trip in forecast.trips:
            platforms = trip.pattern.platforms[trip.first :]
            times_s += (
                time_s
                for at, time_s in zip(platforms, trip.departures_s, strict=False)
                if at == platform
            )
        assert self._line.dispatch is not None
        latest_s = ready_s + self._line.dispatch.hold_s
        return max(
            (
                after_s - before_s
                for before_s, after_s in pairwise(sorted(times_s))
                if before_s < latest_s and after_s > ready_s
            ),
            default=0.0,
        )

    def _saving_s(self, plan: Plan, orders: Sequence[Order], train_id: str, stop_id: str) -> float:
        """The passenger-seconds that a plan with that turn saves on the plan without it."""
        turn = Order("trial", "dispatch", "short_turn", train_id=train_id, stop_id=stop_id)
        turned = self._planner.plan([*orders, turn])
        cost = plan.passengers.cost_passenger_s
        return cost(plan.forecast) - cost(turned.forecast)

    def _recommendation(self, candidate: _Candidate, saving_s: float) -> Recommendation:
        train_id, turn_back = candidate.train_id, candidate.turn_back
        train = self._state.trains[train_id]
        trip_id = train.call.trip_id if train.call else None
        name = self._line.network.station_name(turn_back.from_stop_id)
        return Recommendation(
            id=digest(
                self._line.id,
                train_id,
                trip_id or "",
                turn_back.from_stop_id,
                self._state.now_s // _OFFER_EVERY_S,
            ),
            train_id=train_id,
            stop_id=turn_back.from_stop_id,
            saves_passenger_s=round(saving_s),
            valid_until_s=round(candidate.arrival_s),
            why=f"Turning {train_id} at {name} fills a gap of {candidate.gap_s / 60:.0f} minutes "
            f"the other way. It saves about {saving_s / 60:,.0f} passenger-minutes, after "
            "counting those who are put off the train.",
        )
