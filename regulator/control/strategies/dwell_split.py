"""Splits the time from one arrival to the next between standing and running.

Each way takes `adjust_s`, the time to add to the plan's, and gives a level and a dwell.
"""

import math
from statistics import fmean

from regulator.control.situation import Situation
from regulator.line.model import Line
from regulator.line.section import Profile

# How far a run may be from the time asked of it, for the sake of energy.
_LEEWAY_S = 5.0
# A train that is more than slightly late must get its time back, so its leeway shrinks: to half
# when it is this much later still.
_SLIGHTLY_LATE_S = 20.0
_LEEWAY_HALVED_S = 8.0
# How far below the timetable's running time the price of a second is measured from.
_PRICED_FROM_S = 4.0


def keep_plan(situation: Situation, adjust_s: float) -> tuple[int, float]:
    """Change the planned dwell as far as its limits allow, and the running time by the rest."""
    dwell_s = allowed_dwell_s(situation, situation.planned_dwell_s + adjust_s)
    return situation.section.for_time(_budget_s(situation, adjust_s) - dwell_s).level, dwell_s


class DwellSplit:
    """Gives passengers the dwell that they need, and the rest of the time to a slower run.

    It allows for what trains have lately taken here beyond their commands.
    """

    def __init__(self, line: Line, leeway_s: float = _LEEWAY_S) -> None:
        """`leeway_s` is how far a run may be from the time asked of it, to save energy."""
        self._leeway_s = leeway_s
        self._early_departure_s = line.regulation.early_departure_s
        self._kwh_per_s = energy_price_kwh_per_s(line)

    def share(self, situation: Situation, adjust_s: float, margin_s: float) -> tuple[int, float]:
        """The level and dwell at a stop along the line. `margin_s` is added to the needed dwell."""
        least_s = situation.needed_dwell_s + margin_s
        if situation.delay_s is not None:
            until_time_s = situation.planned_dwell_s - situation.delay_s
            least_s = max(least_s, until_time_s - self._early_departure_s)
        dwell_s = allowed_dwell_s(situation, least_s)
        run_s = _budget_s(situation, adjust_s) - dwell_s - situation.overrun_s
        # What even the slowest run cannot use is spent at the platform.
        unusable_s = max(run_s - situation.section.profiles[-1].run_s - self._leeway_s, 0.0)
        level = self._profile(situation, run_s).level
        return level, allowed_dwell_s(situation, dwell_s + unusable_s)

    def start(
        self, situation: Situation, adjust_s: float, hold_s: float
    ) -> tuple[int, float, float]:
        """The level, dwell and hold at a first stop, where no dwell can be given to the run."""
        delay_s = situation.delay_s or 0.0
        dwell_s = allowed_dwell_s(situation, situation.planned_dwell_s - delay_s)
        late_s = max(delay_s + dwell_s - situation.planned_dwell_s, 0.0)
        run_s = situation.planned_run_s + adjust_s + delay_s - late_s - situation.overrun_s
        # An unknown trip is timed from the one before, so any lateness kept here would pile up.
        hold_s = max(hold_s, 0.0) + (0.0 if situation.delay_s is None else late_s)
        return self._profile(situation, run_s).level, dwell_s, hold_s

    def _profile(self, situation: Situation, run_s: float) -> Profile:
        """The profile near that running time that best trades energy against time.

        Energy falls in steps, and faster on some sections than on others. So a train takes a few
        seconds more where they save the most, and gets them back where they cost the least.
        """
        price, overdue_s = self._kwh_per_s, max((situation.delay_s or 0.0) - _SLIGHTLY_LATE_S, 0.0)
        leeway_s = self._leeway_s / (1 + overdue_s / _LEEWAY_HALVED_S)
        best, least_cost = situation.section.profiles[0], math.inf
        for profile in situation.section.profiles:
            off_s = profile.run_s - run_s
            cost = profile.energy_kwh + price * (off_s + off_s * off_s / (2 * leeway_s))
            if cost < least_cost:
                best, least_cost = profile, cost
        return best


def energy_price_kwh_per_s(line: Line) -> float:
    """What a second more of running saves, on average, near the timetable's own levels."""
    prices = []
    for section in line.sections.values():
        usual = section.at_level(section.fixed_level)
        faster, slower = section.for_time(usual.run_s - _PRICED_FROM_S), section.profiles[-1]
        if slower.run_s > faster.run_s:
            prices.append((faster.energy_kwh - slower.energy_kwh) / (slower.run_s - faster.run_s))
    # Above zero, so that time still decides where a supplier's table gives no energies.
    return max(fmean(prices or [0.0]), 1e-6)


def allowed_dwell_s(situation: Situation, dwell_s: float) -> float:
    # Rounded up here, because the guard's rounding could take it just under the need.
    tenths = math.ceil(max(dwell_s, situation.needed_dwell_s) * 10 - 1e-9)
    return min(tenths / 10, situation.stop.dwell_max_s)


def _budget_s(situation: Situation, adjust_s: float) -> float:
    return situation.planned_dwell_s + situation.planned_run_s + adjust_s
