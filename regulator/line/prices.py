"""The one cost's rates of exchange between riding, waiting and energy.

Costs are in seconds of waiting for each of a trip's passengers. They depend on where and when
people travel, and not on how many there are in all, which few line folders know well.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from regulator.line.demand import PlatformDemand
from regulator.line.network import Network, Pattern
from regulator.line.section import Section
from regulator.line.timetable import Timetable

# A second on a train counts for half of a second on a platform.
RIDING_WEIGHT = 0.5
# Above zero, so that time still decides where a supplier's table gives no energies.
_LEAST_KWH_PER_S = 1e-6
# How far an hour's trains may count as fuller or emptier than the day's, since demand is assumed.
_LEAST_LOAD_RATIO, _MOST_LOAD_RATIO = 0.5, 1.5
_MIDDAY_H = 12
_FLAT_SHARE = 0.2  # of the mean saving


class Shares(NamedTuple):
    """Parts of a trip's passengers, for each of its stops but the last."""

    staying: list[float]  # on board while it stands
    boarding: list[float]
    later: list[float]  # still to board, at the stops after it
    usual_cost: float  # of a second to those on board, as a mean over the trip's sections


class Prices:
    """Each `Line` builds one, as `line.prices`."""

    def __init__(
        self,
        network: Network,
        demand: PlatformDemand,
        sections: Mapping[tuple[str, str], Section],
        timetable: Timetable,
    ) -> None:
        self._demand = demand
        self.shares = cache(self._shares)
        # By hour: the passengers on a trip then, over those on the day's mean trip.
        self.load_ratios = _load_ratios(demand, timetable)
        main = max(network.pattern_of.values(), key=lambda p: p.trip_count * len(p.platforms))
        along = [sections[pair] for pair in pairwise(main.trip.stop_ids)]
        # What a second more of running saves, in the middle of a section's table. A speed limit can
        # leave a table flat, and counting that would slow the trains on every other section.
        savings = [max(_saving_kwh_per_s(section), _LEAST_KWH_PER_S) for section in along]
        flat_kwh_per_s = _FLAT_SHARE * fmean(savings)
        self.usual_kwh_per_s = fmean(each for each in savings if each > flat_kwh_per_s)
        trip_kwh = sum(section.at_level(section.fixed_level).energy_kwh for section in along)
        percent_s = max(trip_kwh, _LEAST_KWH_PER_S) / 100 / self.usual_kwh_per_s
        # The price of 1 % of energy at which a usual load is best carried at a middle level.
        self.usual_energy_price_s = percent_s * self.shares(main, _MIDDAY_H).usual_cost

    def _shares(self, pattern: Pattern, hour: int) -> Shares:
        per_s = self._demand.flows_at(hour).boarding_per_s[list(pattern.platform_numbers[:-1])]
        boarding: list[float] = (per_s / per_s.sum()).tolist()
        staying, later, riding, to_board = [], [], 0.0, 1.0
        for share, alighting in zip(
            boarding, self._demand.alighting_shares(pattern.platforms), strict=False
        ):
            staying.append(riding * (1 - alighting))
            riding, to_board = staying[-1] + share, to_board - share
            later.append(max(to_board, 0.0))
        return Shares(staying, boarding, later, RIDING_WEIGHT * (fmean(staying) + fmean(boarding)))


def _load_ratios(demand: PlatformDemand, timetable: Timetable) -> list[float]:
    trips = Counter(
        int((trip.departures_s[0] + trip.arrivals_s[-1]) / 2 / 3600) % 24
        for trip in timetable.trips_on(timetable.usual_day())
    )
    people = {hour: float(demand.flows_at(hour).boarding_per_s.sum()) for hour in trips}
    ratios = [1.0] * 24
    for hour, count in trips.items():
        ratio = people[hour] / count * trips.total() / sum(people.values())
        ratios[hour] = min(max(ratio, _LEAST_LOAD_RATIO), _MOST_LOAD_RATIO)
    return ratios


def _saving_kwh_per_s(section: Section) -> float:
    """The fall in energy for each second, over the middle half of the section's running times."""
    fastest_s, slowest_s = section.profiles[0].run_s, section.profiles[-1].run_s
    quarter_s = (slowest_s - fastest_s) / 4
    fast, slow = section.for_time(fastest_s + quarter_s), section.for_time(slowest_s - quarter_s)
    span_s = slow.run_s - fast.run_s
    return (fast.energy_kwh - slow.energy_kwh) / span_s if span_s else 0.0
