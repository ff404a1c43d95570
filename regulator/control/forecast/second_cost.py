"""What one more second on the way to the next stop would cost, for the call being decided.

People who come at λ a second to a gap of h seconds wait λh²/2 in all. A train that runs a second
later lengthens the gap ahead and shortens the one behind, so it costs λ(ahead − behind) at each
platform that it has still to serve. Dispatch minimises the same cost over the whole line.
"""

from regulator.control.situation import SecondCost, Situation
from regulator.control.state import CoreState, TrainState
from regulator.control.tolerances import TURN_MARGIN_S
from regulator.line.fleet import Duties
from regulator.line.model import Line
from regulator.line.prices import RIDING_WEIGHT

# A load of this many per cent is added on both sides of a ratio, so that near-empty trains agree.
_LOAD_FLOOR_PERCENT = 5.0
_MOST_LOAD_RATIO = 3.0  # so that a broken sensor does limited harm
# Dispatch, or the layover, takes up a part of any delay to the next trip.
_NEXT_TRIP_SHARE = 0.5


def second_cost(
    line: Line, state: CoreState, duties: Duties, train: TrainState, situation: Situation
) -> SecondCost:
    """The cost for a train's latest call, which the situation describes."""
    assert train.journey is not None
    pattern, index = line.network.pattern_of[train.journey.plan_id], train.journey.index
    shares = line.prices.shares(pattern, hour := int(situation.hour))
    uneven = _unevenness(situation, line.regulation.gap_smoothing_s)
    crowd = load = 1 + uneven / 2  # a longer gap ahead has gathered more passengers
    if train.load_percent is not None:
        calls = state.calls_at(pattern.platforms[index])
        others = [
            c.load_percent for c in calls if c is not train.call and c.load_percent is not None
        ]
        usual_percent = sum(others) / len(others) if others else situation.usual_load_percent
        load = (train.load_percent + _LOAD_FLOOR_PERCENT) / (usual_percent + _LOAD_FLOOR_PERCENT)
    aboard = shares.staying[index] * min(load, _MOST_LOAD_RATIO) + shares.boarding[index] * crowd
    riders, usual = RIDING_WEIGHT * aboard, shares.usual_cost / line.prices.load_ratios[hour]
    if index and situation.is_timed and train.departure and train.departure.time_s is not None:
        # Dispatch holds it for as long as that helps others more than it costs those on board.
        return SecondCost(riders, waiting=-riders, usual=usual)
    short_s = max(TURN_MARGIN_S - _spare_at_turn_s(line, duties, train, situation), 0.0)
    off_s = situation.next_delay_s if train.journey.matched else 0.0
    return SecondCost(
        riders=riders,
        waiting=shares.later[index] * uneven,
        next_trip=_NEXT_TRIP_SHARE * min(short_s / situation.headway_s, 0.5),
        timetable=2 * line.regulation.timetable_price_per_s2 * off_s,
        usual=usual,
    )


def _unevenness(situation: Situation, smoothing_s: float) -> float:
    """The gap ahead less the gap behind, as a share of their mean.

    The timetable may have its reasons for uneven gaps, so only `smoothing_s` of that counts.
    """
    ahead, behind, headway_s = situation.ahead, situation.behind, situation.headway_s
    uneven_s = situation.gap_ahead_s - situation.gap_behind_s
    if ahead and behind:
        uneven_s += min(max(ahead.planned_s - behind.planned_s, -2 * smoothing_s), 2 * smoothing_s)
        headway_s = max(ahead.actual_s + behind.actual_s, headway_s) / 2
    return min(max(uneven_s / headway_s, -2.0), 2.0)


def _spare_at_turn_s(line: Line, duties: Duties, train: TrainState, situation: Situation) -> float:
    """How much later the trip could end, and its train still start the next one as planned."""
    runner = situation.runner
    if train.departure:
        return TURN_MARGIN_S if train.departure.spare_s is None else train.departure.spare_s
    if not runner.matched or (next_trip := duties.next_trip.get(runner.plan.id)) is None:
        return TURN_MARGIN_S
    end_s = runner.origin_s + runner.plan.arrivals_s[-1] + situation.next_delay_s
    return duties.start_s(next_trip) - end_s - line.regulation.turn_back_s
