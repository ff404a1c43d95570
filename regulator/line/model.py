"""Everything the controller knows of a line before the first message."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cache, cached_property, lru_cache, partial
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, Literal

from regulator.fuzzy import RuleBase
from regulator.line.demand import TIMED_HEADWAY_S, Demand, PlatformDemand
from regulator.line.fleet import DUTIES_STEP_S, Duties
from regulator.line.network import Network, Pattern, Platform
from regulator.line.physics.train import Train
from regulator.line.prices import Prices
from regulator.line.section import Section
from regulator.line.stops import Station, Stop
from regulator.line.timetable import Timetable
from regulator.line.usual_times import Estimates

# `extra_journey_s` is an older way to set the price of energy, which this much of it doubles.
_PRICE_DOUBLING_S = 15.0


@dataclass(frozen=True)
class Regulation:
    """The `[regulation]` table of `line.toml`."""

    strategy: str = "fuzzy"
    rules: RuleBase | None = None  # replaces the shipped rule base of the `fuzzy` strategy
    parity: Literal["even", "odd"] = "even"
    early_departure_s: float = 30.0  # how far ahead of the timetable a train may be sent off
    timed_headway_s: float = TIMED_HEADWAY_S  # none leaves early where trains are further apart
    terminal_hold_s: float = 180.0  # how long past its time a trip may be held, to even the gaps
    gap_smoothing_s: float = 30.0  # how far the timetable's own uneven gaps may be evened out
    extra_journey_s: float = 0.0  # raises or lowers the usual price of energy
    # Seconds of each passenger's time that 1 % of energy is worth. None is the line's usual price.
    energy_price_s: float | None = None
    timetable_price_s: float = 30.0  # the same, for a trip that is five minutes off its time
    turn_back_s: float = 90.0  # least time from a trip's last arrival to the next one's departure
    min_headway_s: float = 90.0  # the closest that signalling lets two trains follow
    punctual_s: float = 60.0  # a departure this close to its time counts as punctual
    position_stale_s: float = 300.0  # a train silent for this long stops steering its neighbours
    flow_stale_s: float = 300.0  # older flow gives way to the usual demand

    @property
    def timetable_price_per_s2(self) -> float:
        """Being off the timetable costs each passenger this, times the square of the seconds."""
        return self.timetable_price_s / 300**2


@dataclass(frozen=True)
class Dispatch:
    """The `[dispatch]` table: how far the operator lets departures be moved."""

    early_s: float = 300.0  # how far before its time a trip may leave its first stop
    late_s: float = 900.0  # how long after its time it may be kept there
    hold_s: float = 180.0  # the longest hold beyond the dwell at any other stop
    has_ato: bool = True  # false where people drive, and obey only the departure time

    def hold_at_s(self, stop: Stop) -> float:
        return self.hold_s if stop.hold_s is None else stop.hold_s


@dataclass(frozen=True)
class TurnBack:
    """A place where a train can be turned short."""

    from_stop_id: str
    to_stop_id: str
    to_platform: Platform
    turn_s: float  # from arrival to departure the other way


@dataclass(frozen=True, eq=False)
class Line:
    id: str
    name: str
    stations: tuple[Station, ...]  # by position
    # Timetabled stops, and the other platforms of their stations, which no trip need call at.
    stops: Mapping[str, Stop] = field(repr=False)
    # By (from, to) stop id: one for each pair of consecutive calls in any trip.
    sections: Mapping[tuple[str, str], Section] = field(repr=False)
    timetable: Timetable = field(repr=False)
    demand: Demand = field(repr=False)
    train: Train
    regulation: Regulation
    dispatch: Dispatch | None = None
    turn_backs: Mapping[Platform, TurnBack] = field(default_factory=dict)  # by where trains end
    usual_times: Estimates = field(default_factory=dict, repr=False)  # from `learned.toml`
    folder: Path | None = field(default=None, repr=False)  # where it was loaded from

    @property
    def has_ato(self) -> bool:
        return self.dispatch is None or self.dispatch.has_ato

    @cached_property
    def network(self) -> Network:
        return Network(
            self.stations, self.stops, self.sections, self.timetable, self.regulation.min_headway_s
        )

    @cached_property
    def platform_demand(self) -> PlatformDemand:
        return PlatformDemand(self.network, self.demand)

    @cached_property
    def prices(self) -> Prices:
        return Prices(self.network, self.platform_demand, self.sections, self.timetable)

    @property
    def energy_price_s(self) -> float:
        """The seconds of each passenger's time that 1 % of traction energy is worth."""
        scale = 2 ** (self.regulation.extra_journey_s / _PRICE_DOUBLING_S)
        return self.regulation.energy_price_s or self.prices.usual_energy_price_s * scale

    @cached_property
    def stands(self) -> Callable[[str], frozenset[int]]:
        """For a trip's id, the indexes of the stops along its way at which it waits for time."""

        def of_trip(trip_id: str) -> frozenset[int]:
            trip = self.timetable.trips[trip_id]
            return frozenset(
                index
                for index, stop_id in enumerate(trip.stop_ids[1:-1], 1)
                if self.stops[stop_id].is_stand(trip.departures_s[index] - trip.arrivals_s[index])
            )

        return cache(of_trip)

    @cached_property
    def has_rounding(self) -> bool:
        return any(section.rounding_s for section in self.sections.values())

    @cached_property
    def roundings_s(self) -> Callable[[Pattern], list[float]]:
        """For a pattern, how long after its published time a train is due at each stop."""

        def of_pattern(pattern: Pattern) -> list[float]:
            pairs = pairwise(pattern.trip.stop_ids)
            return [0.0, *accumulate(self.sections[pair].rounding_s for pair in pairs)]

        return cache(of_pattern)

    def duties(self, time_s: float, run_as: tuple[tuple[date, date], ...] = ()) -> Duties:
        """The trains' planned work in the hours round that moment.

        `run_as` pairs a service day with another, whose trips it has in place of the calendar's.
        """
        return self._duties(time_s // DUTIES_STEP_S * DUTIES_STEP_S, run_as)

    @cached_property
    def _duties(self) -> Callable[[float, tuple[tuple[date, date], ...]], Duties]:
        return lru_cache(maxsize=4)(
            partial(Duties, self.network, self.timetable, self.regulation.turn_back_s)
        )

    def __getstate__(self) -> dict[str, object]:
        """Pickle the fields alone. The network holds caches, which cannot be pickled."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def with_dispatch(self) -> "Line":
        """The line with the default `[dispatch]` table, unless it has one."""
        return self if self.dispatch else replace(self, dispatch=Dispatch())

    def with_regulation(self, **settings: Any) -> "Line":
        return replace(self, regulation=replace(self.regulation, **settings))
