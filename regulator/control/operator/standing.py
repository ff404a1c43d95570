"""The operator's standing orders: which are accepted, and which bear on a call."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any
from unicodedata import combining, normalize

from regulator.ato.nd_byte import ORDINARY_BYTES, with_speed_at_most
from regulator.control.modes import Mode, ModeState
from regulator.control.orders import ORDER_FIELDS, Acknowledgement, Order, Recommendation
from regulator.errors import InputError, suggest
from regulator.line.model import Line
from regulator.line.network import Platform

MOST_STANDING_ORDERS = 200
MOST_REMEMBERED_ORDERS = 2000
_RELEASES_KEPT = 20
# A short turn with no expiry lapses after this, so that it cannot catch the train on a later lap.
_SHORT_TURN_S = 3600.0
# Orders to dispatch, which change no command by themselves.
_OF_DISPATCH = ("blockage", "short_turn")


@dataclass(slots=True)
class OrdersState:
    modes: ModeState = field(default_factory=ModeState)
    standing: list[Order] = field(default_factory=list)  # oldest first; expiry is `expires_at`
    answered: dict[str, Acknowledgement] = field(default_factory=dict)
    recommendation: Recommendation | None = None  # the one that is open
    declared_s: dict[str, float] = field(default_factory=dict)  # when each standing order came
    fingerprints: dict[str, str] = field(default_factory=dict)  # of the orders in `answered`
    ordered_s: float = 0.0  # when the last order was accepted
    mode_order: tuple[str, float] = ("", 0.0)  # the id of the last that set the mode, and when
    # The last few releases and their times, for holds that only another instance knows of.
    releases: list[tuple[Order, float]] = field(default_factory=list)
    # For the stop ids in standing orders, the station's name and the stop's one direction, if any.
    places: dict[str, tuple[str, int | None]] = field(default_factory=dict)


class StandingOrders:
    def __init__(self, line: Line, state: OrdersState, key_of: Callable[[str], str]) -> None:
        """`key_of` gives a train's present id for any that it has had."""
        self._key_of = key_of
        self._line = line
        self._network = line.network
        self._state = state

    def mode(self, now_s: float) -> Mode:
        return self._state.modes.at(now_s)

    def standing(self, now_s: float) -> list[Order]:
        """The orders in force, each naming its train by its present id."""
        return [self._renamed(order) for order in self._state.standing if _stands(order, now_s)]

    def bearing_on(
        self, train_id: str, platform: Platform, next_platform: Platform, now_s: float
    ) -> list[Order]:
        return [
            order
            for order in self.standing(now_s)
            if order.action not in _OF_DISPATCH
            and self.covers(order, train_id, platform)
            and self._names(order.next_stop_id, next_platform, True)
        ]

    def covers(self, order: Order, train_id: str, platform: Platform) -> bool:
        """Whether the order's train, stop and direction, where it gives them, are these."""
        return (
            order.train_id in (None, train_id)
            and order.direction_id in (None, platform[1])
            and self._names(order.stop_id, platform, order.next_stop_id is not None)
        )

    def earlier_answer(self, order: Order) -> Acknowledgement | None:
        """The first answer to an order that comes again, or the refusal of another under its id."""
        answer = self._state.answered.get(order.id)
        if answer and self._state.fingerprints.get(order.id, "") not in ("", order.fingerprint):
            reason = f"a different order has already used the id {order.id!r}; give a new id"
            return Acknowledgement(order.id, False, reason)
        return answer

    def remember(self, answer: Acknowledgement, fingerprint: str) -> None:
        answered = self._state.answered
        answered[answer.id], self._state.fingerprints[answer.id] = answer, fingerprint
        if len(answered) > MOST_REMEMBERED_ORDERS:
            standing_ids = {order.id for order in self._state.standing}
            oldest_id = next(each for each in answered if each not in standing_ids)
            del answered[oldest_id]
            self._state.fingerprints.pop(oldest_id, None)

    def apply(self, order: Order, now_s: float) -> tuple[Order, bool]:
        """Put the order into force, and return it as it was understood and whether it ended any.

        Raises InputError, with nothing changed, if it is refused.
        """
        state = self._state
        if order.recommendation_id is not None:
            offered = self._open_recommendation(order.recommendation_id, now_s)
            turn = Order(
                order.id,
                order.author,
                "short_turn",
                train_id=offered.train_id,
                stop_id=offered.stop_id,
            )
            applied = self.apply(turn, now_s) if order.action == "accept" else (order, False)
            state.recommendation = None
            return applied
        if order.action == "short_turn" and order.expires_at is None and order.duration_s is None:
            order = replace(order, duration_s=_SHORT_TURN_S)
        stop_id, next_stop_id = self._stop_id(order.stop_id), self._stop_id(order.next_stop_id)
        order = _with_expiry(replace(order, stop_id=stop_id, next_stop_id=next_stop_id), now_s)
        self._check(order)
        standing = [earlier for earlier in state.standing if _stands(earlier, now_s)]
        kept = [earlier for earlier in standing if not self.ends(order, earlier)]
        has_ended = len(kept) < len(standing)
        if order.mode is not None:
            state.modes = state.modes.ordered(order.mode, order.expires_at)
            state.mode_order = order.id, now_s
        elif order.action == "cancel" and not has_ended:
            raise InputError("no standing order matches this cancel")
        elif order.action not in ("release", "cancel"):
            if len(kept) >= MOST_STANDING_ORDERS:
                raise InputError(f"{MOST_STANDING_ORDERS} orders already stand; cancel one first")
            kept.append(order)
            state.declared_s[order.id] = now_s
        if has_ended or order in kept:
            self.keep(kept)
        if has_ended and order.action == "release":
            self.note_releases([(order, now_s)])
        state.ordered_s = now_s
        return self._renamed(order), has_ended

    def note_releases(self, releases: Iterable[tuple[Order, float]]) -> None:
        by_id = {each[0].id: each for each in (*releases, *self._state.releases)}
        self._state.releases = sorted(by_id.values(), key=lambda each: each[1])[-_RELEASES_KEPT:]

    def keep(self, orders: list[Order]) -> None:
        """Let these orders stand, and no others."""
        state, ids = self._state, {order.id for order in orders}
        for order in state.standing:
            # An instance that was away learns that an order has ended from its id being known.
            if order.id not in ids and order.id in state.answered:
                state.answered[order.id] = state.answered.pop(order.id)
        state.standing = orders
        state.declared_s = {name: at_s for name, at_s in state.declared_s.items() if name in ids}
        stop_ids = (stop_id for order in orders for stop_id in _stop_ids(order))
        places = ((at, self._place(at) or state.places.get(at)) for at in stop_ids)
        state.places = {stop_id: place for stop_id, place in places if place}

    def follow_renamed_stops(self) -> None:
        """Move each order whose stop id is gone to the station that has the same name."""

        def moved(order: Order) -> Order:
            for name in ("stop_id", "next_stop_id"):
                stop_id = getattr(order, name)
                if stop_id in self._network.station_of or stop_id not in self._state.places:
                    continue
                station_name, direction_id = self._state.places[stop_id]
                if len(found := self._stations_named(station_name)) == 1:
                    changes: dict[str, Any] = {name: found[0]}
                    if (
                        order.direction_id is None
                        and "direction_id" in ORDER_FIELDS[order.action][1]
                    ):
                        changes["direction_id"] = direction_id
                    order = replace(order, **changes)
            return order

        self.keep([moved(order) for order in self._state.standing])

    def end_lapsed(self, now_s: float) -> bool:
        """Drop the orders that have expired. False if there is none."""
        return self._remove(lambda order: not _stands(order, now_s))

    def end_blockage(self, platform: Platform, left_s: float) -> bool:
        """End any blockage there that was declared before a train left. False if there is none.

        One that was declared for both directions goes on in the other.
        """
        standing = []
        for order in self._state.standing:
            blocked = self._network.platforms_of(order.stop_id or "", order.direction_id)
            is_before = self._state.declared_s.get(order.id, 0.0) < left_s
            if order.action != "blockage" or platform not in blocked or not is_before:
                standing.append(order)
            elif len(blocked) > 1:
                standing.append(replace(order, direction_id=1 - platform[1]))
        if standing == self._state.standing:
            return False
        self.keep(standing)
        return True

    def take_short_turn(self, train_id: str, platform: Platform, now_s: float) -> bool:
        """Use up the order to turn that train there. False if there is none."""
        return platform in self._line.turn_backs and self._remove(
            lambda order: (
                (order.action, self._renamed(order).train_id) == ("short_turn", train_id)
                and platform in self._network.platforms_of(order.stop_id or "")
                and now_s < (order.expires_at or 0.0)
            )
        )

    def _remove(self, is_done: Callable[[Order], bool]) -> bool:
        if not any(map(is_done, self._state.standing)):
            return False
        self.keep([order for order in self._state.standing if not is_done(order)])
        return True

    def _renamed(self, order: Order) -> Order:
        if order.train_id is None or (key := self._key_of(order.train_id)) == order.train_id:
            return order
        return replace(order, train_id=key)

    def _stop_id(self, given: str | None) -> str | None:
        """The id itself, or that of the station with this name."""
        if given is None or given in self._network.station_of:
            return given
        found = self._stations_named(given)
        if len(found) > 1:
            raise InputError(f"several stations are called {given!r}; give one of {found}")
        if not found:
            names = {*self._network.station_of, *(each.name for each in self._line.stations)}
            raise InputError(f"the line has no stop {given!r}; {suggest(given, names)}")
        return found[0]

    def _stations_named(self, name: str) -> list[str]:
        line, wanted = self._line, _plain(name)
        by_station = {each.id for each in line.stations if _plain(each.name) == wanted}
        by_stop = {each.station_id for each in line.stops.values() if _plain(each.name) == wanted}
        return sorted(by_station or by_stop)

    def _place(self, stop_id: str) -> tuple[str, int | None] | None:
        station_id = self._network.station_of.get(stop_id)
        name = next((each.name for each in self._line.stations if each.id == station_id), None)
        directions = self._network.directions_of.get(stop_id, ())
        return (name, min(directions) if len(directions) == 1 else None) if name else None

    def _open_recommendation(self, recommendation_id: str, now_s: float) -> Recommendation:
        offered = self._state.recommendation
        if offered is None or offered.id != recommendation_id or now_s > offered.valid_until_s:
            raise InputError(
                f"no recommendation {recommendation_id!r} is open: it may have lapsed, or been "
                "withdrawn or answered. To turn the train anyway, order a short_turn"
            )
        return offered

    def _names(self, stop_id: str | None, platform: Platform, either_direction: bool) -> bool:
        """Whether the order's stop covers the platform: its station, in a direction it serves."""
        if stop_id is None:
            return True
        if self._network.station_of.get(stop_id) != platform[0]:
            return False
        return either_direction or platform[1] in self._network.directions_of.get(stop_id, (0, 1))

    def ends(self, order: Order, earlier: Order) -> bool:
        """Whether the order ends or replaces the earlier one."""
        order, earlier = self._renamed(order), self._renamed(earlier)
        if order.action == "cancel":
            return earlier.id == order.order_id
        if order.action == "release":
            return (
                earlier.action == "hold"
                and order.train_id in (None, earlier.train_id)
                and self._includes_place(order, earlier)
            )
        if order.action == earlier.action == "short_turn":
            return order.train_id == earlier.train_id
        if order.action == earlier.action == "blockage":
            return self._includes_place(order, earlier)
        # One with an expiry leaves the earlier order standing, to take over when it lapses.
        return order.expires_at is None and _subject(order) == _subject(earlier)

    def _includes_place(self, order: Order, earlier: Order) -> bool:
        """Whether the order covers every platform that the earlier one does, however named."""
        if order.stop_id is None or earlier.stop_id is None:
            return order.stop_id is None and order.direction_id in (None, earlier.direction_id)
        station_of = self._network.station_of
        new, old = (
            self._network.platforms_of(each.stop_id or "", each.direction_id)
            for each in (order, earlier)
        )
        return station_of.get(order.stop_id) == station_of.get(earlier.stop_id) and {*old} <= {*new}

    def _check(self, order: Order) -> None:
        line, station_of = self._line, self._network.station_of
        if order.stop_id and order.next_stop_id:
            sections = {(station_of[start], station_of[end]) for start, end in line.sections}
            if (station_of[order.stop_id], station_of[order.next_stop_id]) not in sections:
                raise InputError(f"no section runs from {order.stop_id} to {order.next_stop_id}")
        if order.action == "short_turn":
            platforms = self._network.platforms_of(order.stop_id or "")
            if not any(platform in line.turn_backs for platform in platforms):
                places = [each.from_stop_id for each in line.turn_backs.values()]
                hint = suggest(order.stop_id or "", places) if places else "the line has none"
                raise InputError(f"[[turn_backs]] has no place at {order.stop_id}; {hint}")
        if order.speed_limit_kmh is not None:
            with_speed_at_most(ORDINARY_BYTES[0], order.speed_limit_kmh)
        if order.dwell_s is not None:
            stops = [s for s in line.stops.values() if order.stop_id in (None, s.id, s.station_id)]
            least_s = min(stop.dwell_min_s for stop in stops)
            most_s = max(stop.dwell_max_s for stop in stops)
            if not least_s <= order.dwell_s <= most_s:
                raise InputError(f"dwell_s must be from {least_s:g} to {most_s:g}; or use hold")


def _stands(order: Order, now_s: float) -> bool:
    return order.expires_at is None or now_s < order.expires_at


def _stop_ids(order: Order) -> list[str]:
    return [stop_id for stop_id in (order.stop_id, order.next_stop_id) if stop_id is not None]


def _plain(name: str) -> str:
    """The name without case, accents, spaces or hyphens."""
    return "".join(
        c for c in normalize("NFKD", name.casefold()) if not combining(c) and c not in " -–.'’"
    )


def _subject(order: Order) -> tuple[object, ...]:
    return order.action, order.train_id, order.stop_id, order.next_stop_id, order.direction_id


def _with_expiry(order: Order, now_s: float) -> Order:
    if order.duration_s is not None:
        if not now_s:
            raise InputError("the event clock has not started, so give expires_at for duration_s")
        return replace(order, expires_at=now_s + order.duration_s, duration_s=None)
    if order.expires_at is not None and order.expires_at <= now_s:
        raise InputError("expires_at has already passed")
    return order
