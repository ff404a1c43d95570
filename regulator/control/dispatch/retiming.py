"""Chooses how much later or sooner each leg of a forecast should run.

It minimises passengers' waiting, half their riding, and distance from the timetable at its price.
People who come at λ a second to a gap of h seconds wait λh²/2 in all, so every gap at every
platform is a square in one programme, and so is each start's distance from its time. Holding a
train along the line costs each person on board their time.
"""

import numpy as np

from regulator.control.dispatch.programme import Programme
from regulator.control.forecast.forecast import Forecast, Leg
from regulator.control.forecast.next_trips import Start
from regulator.control.forecast.passengers import Passengers
from regulator.control.tolerances import TURN_MARGIN_S
from regulator.line.model import Dispatch, Line
from regulator.line.network import LONGEST_HEADWAY_S
from regulator.line.prices import RIDING_WEIGHT

# Each weight is a multiple of what one gap weighs along a whole trip.
_LIMIT_WEIGHT = 30.0
_LEAST_ON_TIME_WEIGHT = 0.02  # even at no price, or the whole service could drift for hours
_TURN_MARGIN_WEIGHT = 1.0
# A hold's cost to those on board is sure, and its gain rests on a forecast.
_HOLD_COST_FACTOR = 1.4
# The share of passengers who come for a particular train rises with the headway, between these.
# They wait out all of any delay to it, and gain nothing from even gaps.
_TIMED_HEADWAYS_S, _TIMED_SHARES = (600.0, 900.0), (0.0, 0.6)
# Their cost is in proportion to a late start. The programme has a square that equals it here.
_USUAL_LATE_START_S = 60.0
# Those left behind wait for another train. No gap under this many headways is counted as filling
# one, because then every gap would, and spacing could not help.
_LEFT_BEHIND_WEIGHT = 2.0
_FILLING_HEADWAYS = 1.2


def best_shifts_s(
    line: Line, dispatch: Dispatch, forecast: Forecast, passengers: Passengers
) -> list[float]:
    """How much later each leg of the forecast should run, by leg number."""
    programme = Programme(len(forecast.legs) + 1)
    if forecast.gaps:
        _add_gaps(programme, line, forecast, passengers)
    unit = passengers.trip_boarding_per_s / 2
    limit = _LIMIT_WEIGHT * unit
    trip_passengers = passengers.trip_boarding_per_s * forecast.headway_s
    on_time = max(
        line.regulation.timetable_price_per_s2 * trip_passengers, _LEAST_ON_TIME_WEIGHT * unit
    )
    timed = trip_passengers * float(np.interp(forecast.headway_s, _TIMED_HEADWAYS_S, _TIMED_SHARES))
    for number, leg in enumerate(forecast.legs, 1):
        low_s, high_s = limits_s(line, dispatch, forecast, leg)
        programme.floor(0, number, low_s, limit)
        programme.floor(number, 0, -high_s, limit)
        if leg.before:
            programme.floor(leg.before, number, -leg.slack_s, limit)
        start = leg.trip.start
        if start is None or leg.index > start.index:
            per_s = _HOLD_COST_FACTOR * RIDING_WEIGHT * passengers.staying_aboard(leg)
            per_s += timed * (1 - leg.index / len(leg.trip.pattern.platforms)) * bool(leg.trip.plan)
            programme.costs[number] += per_s
            programme.costs[leg.before] -= per_s
            continue
        # An extra trip's usual time moves with the train's arrival.
        anchor = 0 if start.trip else leg.before
        commanded_s = leg.departure_s - start.delay_s
        programme.aim(anchor, number, start.usual_s - commanded_s, on_time)
        if timed and start.trip:
            programme.floor(number, 0, commanded_s - start.usual_s, timed / _USUAL_LATE_START_S)
        if leg.before:
            least_s = min(TURN_MARGIN_S - leg.slack_s, 0.0)
            programme.floor(leg.before, number, least_s, _TURN_MARGIN_WEIGHT * unit)
    return programme.solve()


def limits_s(line: Line, dispatch: Dispatch, forecast: Forecast, leg: Leg) -> tuple[float, float]:
    """How far a leg may move, by the operator's limits and by what has already happened."""
    trip = leg.trip
    is_first_leg = leg.index == trip.first
    train = trip.train if is_first_leg else None
    call = train.call if train and train.call and train.call.departure_s is None else None
    command = train.decision.command if train and train.decision and call else None
    if command and command.is_held:
        return 0.0, 0.0
    if trip.start and leg.index == 0:
        if command and command.depart_s < forecast.now_s:
            return 0.0, 0.0
        headway_s = forecast.service.duties.smoothed_headway_s(
            trip.pattern.platforms[0], leg.departure_s
        )
        early_s = dispatch.early_s if headway_s <= line.regulation.timed_headway_s else 0.0
        return _start_limits_s(early_s, dispatch.late_s, forecast.now_s, leg, trip.start)
    if leg.is_blocked or leg.departure_s < forecast.now_s:
        return 0.0, 0.0
    most_s = dispatch.hold_at_s(line.stops[trip.pattern.trip.stop_ids[leg.index]])
    if command:
        most_s -= leg.departure_s - command.arrival_s - command.dwell_s
    return (0.0 if is_first_leg else -leg.slack_s), max(most_s, 0.0)


def _start_limits_s(
    early_s: float, late_s: float, now_s: float, leg: Leg, start: Start
) -> tuple[float, float]:
    commanded_s = leg.departure_s - start.delay_s
    # After another leg, the train is ready when that one ends, which may itself move.
    soonest_s = now_s if leg.before else max(now_s, start.ready_s)
    latest_s = start.ready_s + late_s
    if start.trip and start.is_certain:
        soonest_s = max(soonest_s, start.usual_s - early_s)
        latest_s = start.usual_s + late_s
    if leg.is_blocked:
        soonest_s = commanded_s
    return soonest_s - commanded_s, max(latest_s, soonest_s, start.ready_s) - commanded_s


def _add_gaps(programme: Programme, line: Line, forecast: Forecast, passengers: Passengers) -> None:
    table = np.array(forecast.gaps).reshape(-1, 5)
    in_service = table[:, 3] - table[:, 1] < LONGEST_HEADWAY_S
    numbers, before_s, leaders, after_s, followers = table[in_service].T
    platforms, gaps_s = numbers.astype(np.intp), after_s - before_s
    # Each gap is drawn to its platform's mean, and not to zero, or the last train in view would
    # always seem to gain by leaving early. The aim rises and falls with the timetable's
    # headway, unless the day has shown the timetable to be a poor guide.
    aims_s = np.ones(len(gaps_s))
    if forecast.trusts_timetable:
        aims_s = forecast.service.duties.headways_s(numbers, (before_s + after_s) / 2)
    aims_s *= np.bincount(platforms, gaps_s)[platforms] / np.bincount(platforms, aims_s)[platforms]
    weights = passengers.boarding_per_s[platforms] / 2
    programme.aim_each(leaders, followers, aims_s - gaps_s, weights)
    # Only the limits that are within reach are added, which keeps the programme small.
    least_s = line.regulation.min_headway_s
    near = gaps_s < 2 * least_s
    programme.floor_each(
        leaders[near], followers[near], least_s - gaps_s[near], _LIMIT_WEIGHT * weights[near]
    )
    room_s = np.maximum(passengers.filling_s, _FILLING_HEADWAYS * aims_s) - gaps_s
    near = room_s < 2 * least_s
    programme.floor_each(
        followers[near], leaders[near], -room_s[near], _LEFT_BEHIND_WEIGHT * weights[near]
    )
    # A crowd waits for the next train to leave its platform.
    for number, crowd in passengers.crowds.items():
        for follower in followers[platforms == number][:1]:
            programme.costs[int(follower)] += crowd
