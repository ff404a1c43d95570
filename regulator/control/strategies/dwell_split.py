"""Splits the time from one arrival to the next between standing and running.

Each way takes `adjust_s`, the time to add to the plan's, and gives a level and a dwell.
"""

import math

from regulator.control.situation import Situation


def keep_plan(situation: Situation, adjust_s: float) -> tuple[int, float]:
    """Change the planned dwell as far as its limits allow, and the running time by the rest."""
    dwell_s = allowed_dwell_s(situation, situation.planned_dwell_s + adjust_s)
    return situation.section.for_time(_budget_s(situation, adjust_s) - dwell_s).level, dwell_s


def spare_dwell_to_run(
    situation: Situation, adjust_s: float, margin_s: float = 0.0
) -> tuple[int, float]:
    """Give passengers the dwell that they need, plus `margin_s`, and the rest to a slower run.

    It allows for what trains have lately taken here beyond their commands.
    """
    budget_s = _budget_s(situation, adjust_s) - situation.overrun_s
    # What even the slowest run cannot use is spent at the platform.
    unusable_s = budget_s - situation.section.profiles[-1].run_s
    dwell_s = max(passengers_dwell_s(situation, margin_s), allowed_dwell_s(situation, unusable_s))
    return situation.section.for_time(budget_s - dwell_s).level, dwell_s


def passengers_dwell_s(situation: Situation, margin_s: float = 0.0) -> float:
    """What passengers need plus that margin, or more if the train would then leave too early."""
    wanted_s = max(situation.least_dwell_s, situation.needed_dwell_s + margin_s)
    return allowed_dwell_s(situation, wanted_s)


def allowed_dwell_s(situation: Situation, dwell_s: float) -> float:
    # Rounded up here, because the guard's rounding could take it just under the need.
    tenths = math.ceil(max(dwell_s, situation.needed_dwell_s) * 10 - 1e-9)
    return min(tenths / 10, situation.stop.dwell_max_s)


def _budget_s(situation: Situation, adjust_s: float) -> float:
    return situation.planned_dwell_s + situation.planned_run_s + adjust_s
