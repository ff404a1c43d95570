"""Sets the cost of a second against energy, and finds the level that an effort pays for."""

import math

from regulator.control.situation import Situation
from regulator.line.model import Line


class Pricing:
    """Works in per cent of what a second less of running usually costs in energy."""

    def __init__(self, line: Line) -> None:
        self._percent = 100 * line.prices.usual_energy_price_s / line.energy_price_s
        self._kwh_per_s = line.prices.usual_kwh_per_s

    def costs_percent(self, situation: Situation) -> dict[str, float]:
        """Each part of the cost of a second, rounded so that `why` has what the strategy saw."""
        cost = situation.cost
        scale = self._percent / cost.usual
        return {
            "riders": round(cost.riders * scale, 1),
            "waiting": round(cost.waiting * scale, 1),
            "next_trip": round(cost.next_trip * scale, 1),
            "timetable": round(cost.timetable * scale, 1),
        }

    def level(self, situation: Situation, effort_percent: float) -> int:
        """The section's level with the least energy plus running time, at that effort a second.

        Seconds that would only have the train leave its next stop too early are worth nothing.
        """
        kwh_per_s, useful_s = self._kwh_per_s * effort_percent / 100, situation.least_useful_run_s
        best, least_kwh = 0, math.inf
        for each in situation.section.profiles:
            kwh = each.energy_kwh + kwh_per_s * (each.run_s if each.run_s > useful_s else useful_s)
            if kwh < least_kwh:
                best, least_kwh = each.level, kwh
        return best
