"""Says which trains and places an order names, and which earlier orders it ends."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any
from unicodedata import combining, normalize

from regulator.ato.nd_byte import ORDINARY_BYTES, with_speed_at_most
from regulator.control.orders import ORDER_FIELDS, Order
from regulator.errors import InputError, suggest
from regulator.line.model import Line
from regulator.line.network import Platform

# A stop's station name, and its direction if it has only one.
Place = tuple[str, int | None]


class Scope:
    def __init__(self, line: Line, key_of: Callable[[str], str]) -> None:
        """`key_of` gives a train's present id for any that it has had."""
        self._line = line
        self._network = line.network
        self._key_of = key_of

    def understood(self, order: Order) -> Order:
        """The order with ids for station names. Raises InputError if the line cannot obey it."""
        stop_id, next_stop_id = self._stop_id(order.stop_id), self._stop_id(order.next_stop_id)
        order = replace(order, stop_id=stop_id, next_stop_id=next_stop_id)
        self._check(order)
        return order

    def renamed(self, order: Order) -> Order:
        """The order with its train's present id."""
        if order.train_id is None or (key := self._key_of(order.train_id)) == order.train_id:
            return order
        return replace(order, train_id=key)

    def covers(self, order: Order, train_id: str, platform: Platform) -> bool:
        """Whether the order's train, stop and direction, where it gives them, are these."""
        return (
            order.train_id in (None, train_id)
            and order.direction_id in (None, platform[1])
            and self._names(order.stop_id, platform, order.next_stop_id is not None)
        )

    def leads_to(self, order: Order, platform: Platform) -> bool:
        """Whether the order's next stop, if it gives one, is at the platform's station."""
        return self._names(order.next_stop_id, platform, True)

    def ends(self, order: Order, earlier: Order) -> bool:
        """Whether the order ends or replaces the earlier one."""
        order, earlier = self.renamed(order), self.renamed(earlier)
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

    def places(self, order: Order) -> dict[str, Place]:
        """The order's stops that the line has, each described so as to outlast a change of id."""
        places = {}
        for stop_id in (order.stop_id, order.next_stop_id):
            if stop_id in self._network.station_of:
                directions = self._network.directions_of.get(stop_id, ())
                only = min(directions) if len(directions) == 1 else None
                places[stop_id] = self._network.station_name(stop_id), only
        return places

    def moved(self, order: Order, places: dict[str, Place]) -> Order:
        """The order with each stop id that is gone replaced by the station of the same name."""
        for name in ("stop_id", "next_stop_id"):
            stop_id = getattr(order, name)
            if stop_id in self._network.station_of or stop_id not in places:
                continue
            station_name, direction_id = places[stop_id]
            if len(found := self._stations_named(station_name)) == 1:
                changes: dict[str, Any] = {name: found[0]}
                if order.direction_id is None and "direction_id" in ORDER_FIELDS[order.action][1]:
                    changes["direction_id"] = direction_id
                order = replace(order, **changes)
        return order

    def _stop_id(self, given: str | None) -> str | None:
        """The stop or station id for what the operator gave, which may be a station's name."""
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

    def _names(self, stop_id: str | None, platform: Platform, either_direction: bool) -> bool:
        """Whether the order's stop covers the platform: its station, in a direction it serves."""
        if stop_id is None:
            return True
        if self._network.station_of.get(stop_id) != platform[0]:
            return False
        return either_direction or platform[1] in self._network.directions_of.get(stop_id, (0, 1))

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


def _plain(name: str) -> str:
    """The name without case, accents, spaces or hyphens."""
    return "".join(
        c for c in normalize("NFKD", name.casefold()) if not combining(c) and c not in " -–.'’"
    )


def _subject(order: Order) -> tuple[object, ...]:
    return order.action, order.train_id, order.stop_id, order.next_stop_id, order.direction_id
