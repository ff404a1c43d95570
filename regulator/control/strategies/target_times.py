"""A trip's target arrival times, which spend its spare time where it saves the most energy.

A second more of running saves energy, and delays everyone on board. So each stop gets an aim,
usually a little ahead of the timetable, such that the trip takes the least energy while its
passengers' mean journey is at most `extra_journey_s` longer than at the timetable's own times.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from regulator.control.situation import Drift, Situation, TrainOnPlan
from regulator.line.model import Line
from regulator.line.network import Platform
from regulator.line.section import Section

# The aims that are tried. Few lie behind the timetable, since lateness is hard to make up.
_MOST_AHEAD_S = 30
_MOST_BEHIND_S = 6
_AIM_STEP_S = 2
# Held doors only ever make a train late, so an aim less far ahead than this counts as late.
_USUALLY_AHEAD_S = 4
# Costs are shares of a usual section's energy, for one second: of being ahead at a stop, of being
# late there, and of time that no level can make up or use.
_AHEAD_COST = 0.0003
_LATE_COST = 0.025
_UNREACHABLE_COST = 3.0
# The costs that are tried for a second of the mean journey.
_JOURNEY_PRICES = np.array([0.0, *np.geomspace(0.02, 1.5, 15).round(3)])[:, None, None]
_TRIPS_CACHED = 1024  # more than a day's trips


class _Leg(NamedTuple):
    """A trip from one arrival to the next. Passengers are counted as shares of the trip's."""

    section: Section
    planned_s: float
    planned_dwell_s: float
    need_s: float
    most_dwell_s: float
    staying: float  # on board while it stands
    riding: float  # on board while it runs
    is_timed: bool  # its departure does not depend on its arrival


class TargetTimes:
    def __init__(self, line: Line) -> None:
        self._line = line
        self._network = line.network
        most_s = min(_MOST_AHEAD_S, line.regulation.early_departure_s // 1)
        self._choices_s = np.arange(-most_s, _MOST_BEHIND_S + 1.0, _AIM_STEP_S)
        late_s = np.maximum(self._choices_s + _USUALLY_AHEAD_S, 0.0)
        self._choice_costs = (_LATE_COST * late_s - _AHEAD_COST * self._choices_s)[:, None]
        usual_kwh = [each.at_level(each.fixed_level).energy_kwh for each in line.sections.values()]
        # Above zero, so that time still decides where a supplier's table gives no energies.
        self._section_kwh = max(sum(usual_kwh) / len(usual_kwh), 1e-6)
        self._of_trip = lru_cache(_TRIPS_CACHED)(self._for_trip)
        self._of_times = lru_cache(_TRIPS_CACHED)(self._for_times)

    def offset_s(self, runner: TrainOnPlan, index: int, drift: Drift) -> float:
        """How long after its planned arrival a train aims to reach a stop, or else its last."""
        offsets_s = self._of_trip(runner.plan.id, runner.matched, runner.origin_s, drift)
        return offsets_s[min(index, len(offsets_s) - 1)]

    def step_s(self, runner: TrainOnPlan, index: int, drift: Drift) -> float:
        """What the aims add to the planned time from that stop to the next."""
        return self.offset_s(runner, index + 1, drift) - self.offset_s(runner, index, drift)

    def smoothing_s(self, to_even_s: float) -> float:
        """How far to move a planned gap towards even: uneven ones lengthen the wait too."""
        most_s = self._line.regulation.gap_smoothing_s
        return min(max(to_even_s, -most_s), most_s)

    def lean_s(self, situation: Situation) -> float:
        """How much later than planned the train should run, to even out its two planned gaps."""
        if situation.ahead is None or situation.behind is None:
            return 0.0
        return self.smoothing_s((situation.behind.planned_s - situation.ahead.planned_s) / 2)

    def _for_trip(
        self, trip_id: str, is_timetabled: bool, origin_s: float, drift: Drift
    ) -> tuple[float, ...]:
        pattern = self._network.pattern_of[trip_id]
        trip = self._line.timetable.trips[trip_id] if is_timetabled else pattern.trip
        start_s, middle = trip.departures_s[0], len(trip.stop_ids) // 2
        # One hour and headway for the whole trip, so that most share an answer with the last.
        time_s = origin_s + trip.departures_s[middle]
        platforms = pattern.platforms
        return self._of_times(
            trip.stop_ids,
            platforms,
            tuple(arrival_s - start_s for arrival_s in trip.arrivals_s),
            tuple(departure_s - start_s for departure_s in trip.departures_s),
            int(self._network.local_hour(time_s)),
            round(self._network.headway_s(platforms[middle], time_s), -1),
            drift,
        )

    def _for_times(
        self,
        stop_ids: tuple[str, ...],
        platforms: tuple[Platform, ...],
        arrivals_s: tuple[float, ...],
        departures_s: tuple[float, ...],
        hour: int,
        headway_s: float,
        drift: Drift,
    ) -> tuple[float, ...]:
        demand, numbers = self._line.platform_demand, self._network.platform_numbers
        boarding = demand.flows_at(hour).boarding_per_s[[numbers[each] for each in platforms[:-1]]]
        shares = (boarding / boarding.sum()).tolist()
        legs, riding = [], 0.0
        for index, ends in enumerate(pairwise(stop_ids)):
            staying = riding * (1 - demand.alighting_shares(platforms)[index])
            riding = staying + shares[index]
            stop = self._line.stops[ends[0]]
            need_s = demand.usual_need_s(stop, platforms[index][1], hour, headway_s)
            dwells_s = (
                departures_s[index] - arrivals_s[index],
                need_s + drift.dwell_s,
                max(stop.dwell_max_s, need_s + drift.dwell_s),
            )
            is_timed = index == 0 or stop.is_stand(dwells_s[0])  # it leaves at its time
            if is_timed:
                dwells_s = (0.0, 0.0, 0.0)
            planned_s = arrivals_s[index + 1] - departures_s[index] + dwells_s[0] - drift.run_s
            legs.append(
                _Leg(self._line.sections[ends], planned_s, *dwells_s, staying, riding, is_timed)
            )
        return self._cheapest(legs)

    def _cheapest(self, legs: list[_Leg]) -> tuple[float, ...]:
        """Each stop's aim, less its planned arrival, for the least energy within the journey limit.

        Dynamic programming tries every price of journey time at once. It takes
        the lowest price at which journeys are short enough, or else the highest.
        """
        choices_s, prices = self._choices_s, np.arange(len(_JOURNEY_PRICES))[:, None]
        nexts, here_s, came_from = np.arange(len(choices_s)), np.zeros(1), []
        costs = journeys_s = np.zeros((len(prices), 1))
        for leg in legs:
            cost, journey_s = self._steps(leg, here_s)
            totals = _JOURNEY_PRICES * journey_s  # by price, next offset and this offset
            totals += cost
            totals += costs[:, None]
            came_from.append(best := totals.argmin(axis=2))
            journeys_s = journeys_s[prices, best] + journey_s[nexts, best]
            here_s, costs = choices_s, totals[prices, nexts, best]
        ends = costs.argmin(axis=1)
        most_s = _timetable_journey_s(legs) + self._line.regulation.extra_journey_s
        is_short = (journeys_s[prices[:, 0], ends] <= most_s).tolist()
        price = is_short.index(True) if any(is_short) else -1
        choice, offsets_s = ends[price], []
        for earlier in reversed(came_from):
            offsets_s.append(float(choices_s[choice]))
            choice = earlier[price, choice]
        return (0.0, *reversed(offsets_s))

    def _steps(
        self, leg: _Leg, here_s: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """A leg's cost and its part of the mean journey, by the aims at its end and its start."""
        profiles, here_s = leg.section.profiles, here_s * (not leg.is_timed)
        times_s = [profile.run_s for profile in profiles]
        whole_s = leg.planned_s + self._choices_s[:, None] - here_s
        until_time_s = leg.planned_dwell_s - here_s - self._line.regulation.early_departure_s
        dwells_s = np.maximum(until_time_s, whole_s - times_s[-1]).clip(
            leg.need_s, leg.most_dwell_s
        )
        runs_s = (whole_s - dwells_s).clip(times_s[0], times_s[-1])
        energies_kwh = np.interp(runs_s, times_s, [profile.energy_kwh for profile in profiles])
        cost = (
            energies_kwh / self._section_kwh
            + _UNREACHABLE_COST * np.abs(whole_s - dwells_s - runs_s)
            + self._choice_costs
        )
        # Rounded, so that every machine breaks a tie the same way.
        return cost.round(6), leg.staying * dwells_s + leg.riding * runs_s


def _timetable_journey_s(legs: list[_Leg]) -> float:
    """The mean ride on a train that keeps to the timetable's dwells and runs as well as it can."""
    journey_s = delay_s = 0.0
    for leg in legs:
        fastest, slowest = leg.section.profiles[0], leg.section.profiles[-1]
        dwell_s = min(max(leg.planned_dwell_s - delay_s, leg.need_s), leg.most_dwell_s)
        run_s = min(max(leg.planned_s - delay_s - dwell_s, fastest.run_s), slowest.run_s)
        delay_s += dwell_s + run_s - leg.planned_s
        journey_s += leg.staying * dwell_s + leg.riding * run_s
    return journey_s
