"""Keeps the mode, the orders in force and the answers given. Nothing else changes them."""

from collections.abc import Iterable
from dataclasses import replace

from regulator.control.modes import Mode, ModeState
from regulator.control.operator.scope import Scope
from regulator.control.orders import Acknowledgement, Order, Recommendation
from regulator.control.state import CoreState, TrainState
from regulator.control.tolerances import MOST_REMEMBERED_ORDERS
from regulator.errors import InputError
from regulator.line.model import Line
from regulator.line.network import Platform

# Enough to hold every platform of a long line, and few enough to check at every call.
MOST_STANDING_ORDERS = 200
# More than an operator sends while one instance of a pair is restarted.
_RELEASES_KEPT = 20
# A short turn with no expiry lapses after this, so that it cannot catch the train on a later lap.
SHORT_TURN_S = 3600.0
# Orders to dispatch, which change no command by themselves.
_OF_DISPATCH = ("blockage", "short_turn")


class StandingOrders:
    def __init__(self, line: Line, state: CoreState) -> None:
        self.scope = Scope(line, state.key_of)
        self.state = state.authority
        self._line = line
        self._core = state

    def mode(self, now_s: float) -> Mode:
        return self.state.modes.at(now_s)

    def standing(self, now_s: float) -> list[Order]:
        """The orders in force, each naming its train by its present id."""
        return [self.scope.renamed(each) for each in self.state.standing if each.stands_at(now_s)]

    def strategy_name(self, now_s: float) -> str | None:
        """The strategy that an order has put in place of the usual one, if any."""
        return next((o.strategy for o in reversed(self.standing(now_s)) if o.strategy), None)

    def excluded_ids(self) -> set[str | None]:
        return {o.train_id for o in self.standing(self._core.now_s) if o.action == "exclude"}

    def bearing_on(self, train: TrainState) -> list[Order]:
        """The orders in force that shape the command for the train's latest call, oldest first."""
        if not self.state.standing or (journey := train.journey) is None:
            return []
        here, onward = self._line.network.pattern_of[journey.plan_id].platforms[journey.index :][:2]
        return [
            order
            for order in self.standing(self._core.now_s)
            if order.action not in _OF_DISPATCH
            and self.scope.covers(order, train.id, here)
            and self.scope.leads_to(order, onward)
        ]

    def earlier_answer(self, order: Order) -> Acknowledgement | None:
        """The first answer to an order that comes again, or the refusal of another under its id."""
        answer = self.state.answered.get(order.id)
        if answer and self.state.fingerprints.get(order.id, "") not in ("", order.fingerprint):
            reason = f"a different order has already used the id {order.id!r}; give a new id"
            return Acknowledgement(order.id, False, reason)
        return answer

    def accept(self, order: Order, applied: Order, reason: str) -> Acknowledgement:
        """Answer an order that `apply` has put into force as `applied`."""
        self.state.ordered_s = self._core.now_s
        if applied.action == "release":
            self.note_releases([(applied, self._core.now_s)])
        self.remember(answer := Acknowledgement(order.id, True, reason), order.fingerprint)
        return answer

    def refuse(self, order: Order, reason: str) -> Acknowledgement:
        self.remember(answer := Acknowledgement(order.id, False, reason), order.fingerprint)
        return answer

    def remember(self, answer: Acknowledgement, fingerprint: str) -> None:
        """Keep an answer. Past the limit, forget the oldest whose order no longer stands."""
        answered = self.state.answered
        answered[answer.id], self.state.fingerprints[answer.id] = answer, fingerprint
        if len(answered) > MOST_REMEMBERED_ORDERS:
            standing_ids = {order.id for order in self.state.standing}
            oldest_id = next(each for each in answered if each not in standing_ids)
            del answered[oldest_id]
            self.state.fingerprints.pop(oldest_id, None)

    def apply(self, order: Order) -> tuple[Order, bool]:
        """Put the order into force, and return it as it was understood and whether it ended any.

        Raises InputError, with nothing changed, if it is refused.
        """
        state, now_s = self.state, self._core.now_s
        if order.recommendation_id is not None:
            offered = self._open_recommendation(order.recommendation_id)
            turn = offered.as_order(order.id, order.author)
            applied = self.apply(turn) if order.action == "accept" else (order, False)
            state.recommendation = None
            return applied
        if order.action == "short_turn" and order.expires_at is None and order.duration_s is None:
            order = replace(order, duration_s=SHORT_TURN_S)
        order = _with_expiry(self.scope.understood(order), now_s)
        standing = [earlier for earlier in state.standing if earlier.stands_at(now_s)]
        kept = [earlier for earlier in standing if not self.scope.ends(order, earlier)]
        has_ended = len(kept) < len(standing)
        if order.mode is not None:
            state.modes = state.modes.ordered(order.mode, order.expires_at)
            state.mode_order = order.id, now_s
        elif order.action == "forget_learned":
            state.forgotten_s = now_s
        elif order.action == "cancel" and not has_ended:
            raise InputError("no standing order matches this cancel")
        elif order.action not in ("release", "cancel"):
            if len(kept) >= MOST_STANDING_ORDERS:
                raise InputError(f"{MOST_STANDING_ORDERS} orders already stand; cancel one first")
            kept.append(order)
            state.declared_s[order.id] = now_s
        self.keep(kept)
        return self.scope.renamed(order), has_ended

    def recommend(self, recommendation: Recommendation | None) -> None:
        """Open that recommendation, in place of any other. None closes the open one."""
        self.state.recommendation = recommendation

    def note_releases(self, releases: Iterable[tuple[Order, float]]) -> None:
        """Remember accepted releases, each with its time."""
        by_id = {each[0].id: each for each in (*releases, *self.state.releases)}
        self.state.releases = sorted(by_id.values(), key=lambda each: each[1])[-_RELEASES_KEPT:]

    def keep(self, orders: list[Order]) -> bool:
        """Let these orders stand, and no others. Returns whether that is a change."""
        state, ids = self.state, {order.id for order in orders}
        if orders == state.standing:
            return False
        for order in state.standing:
            # An instance that was away learns that an order has ended from its id being known.
            if order.id not in ids and order.id in state.answered:
                state.answered[order.id] = state.answered.pop(order.id)
        state.standing = orders
        state.declared_s = {name: at_s for name, at_s in state.declared_s.items() if name in ids}
        stop_ids = {stop_id for order in orders for stop_id in (order.stop_id, order.next_stop_id)}
        state.places = {at: place for at, place in state.places.items() if at in stop_ids}
        for order in orders:
            state.places |= self.scope.places(order)
        return True

    def follow_renamed_stops(self) -> None:
        """Move each order whose stop id is gone to the station that has the same name."""
        self.keep([self.scope.moved(order, self.state.places) for order in self.state.standing])

    def end_lapsed(self, now_s: float) -> bool:
        """Drop the orders, and any temporary mode, that have expired. Returns whether any had."""
        state = self.state
        if has_mode_lapsed := bool(state.modes.temporary and now_s >= state.modes.until_s):
            state.modes = ModeState(state.modes.lasting)
        if all(order.stands_at(now_s) for order in state.standing):
            return has_mode_lapsed
        return self.keep([order for order in state.standing if order.stands_at(now_s)])

    def end_blockage(self, platform: Platform, left_s: float) -> bool:
        """End any blockage there that was declared before a train left. Returns whether one did.

        One that was declared for both directions goes on in the other.
        """
        standing = []
        for order in self.state.standing:
            blocked = self._line.network.platforms_of(order.stop_id or "", order.direction_id)
            is_before = self.state.declared_s.get(order.id, 0.0) < left_s
            if order.action != "blockage" or platform not in blocked or not is_before:
                standing.append(order)
            elif len(blocked) > 1:
                standing.append(replace(order, direction_id=1 - platform[1]))
        return self.keep(standing)

    def short_turn_at(self, train_id: str, platform: Platform) -> Order | None:
        """The order in force to turn that train at that platform, if there is one."""
        for order in self.standing(self._core.now_s) if platform in self._line.turn_backs else ():
            if order.action == "short_turn" and self.scope.covers(order, train_id, platform):
                return order
        return None

    def extend_short_turn(self, turn: Order) -> None:
        """Keep the order from lapsing while its train, which has reached the stop, is turned."""
        until_s = max(turn.expires_at or 0.0, self._core.now_s + SHORT_TURN_S)
        turn = replace(turn, expires_at=until_s)
        self.keep([turn if order.id == turn.id else order for order in self.state.standing])

    def end_short_turn(self, train_id: str) -> None:
        """End the order to turn that train, which has now reversed or gone on."""
        self.keep(
            [
                order
                for order in self.state.standing
                if (order.action, self.scope.renamed(order).train_id) != ("short_turn", train_id)
            ]
        )

    def _open_recommendation(self, recommendation_id: str) -> Recommendation:
        offered, now_s = self.state.recommendation, self._core.now_s
        if offered is None or offered.id != recommendation_id or now_s > offered.valid_until_s:
            raise InputError(
                f"no recommendation {recommendation_id!r} is open: it may have lapsed, or been "
                "withdrawn or answered. To turn the train anyway, order a short_turn"
            )
        return offered


def _with_expiry(order: Order, now_s: float) -> Order:
    if order.duration_s is not None:
        if not now_s:
            raise InputError("the event clock has not started, so give expires_at for duration_s")
        return replace(order, expires_at=now_s + order.duration_s, duration_s=None)
    if order.expires_at is not None and order.expires_at <= now_s:
        raise InputError("expires_at has already passed")
    return order
