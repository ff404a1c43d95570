"""The core's state as JSON data, to carry it across a restart or a change of configuration."""

from dataclasses import replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from regulator.control.operator.standing import StandingOrders
from regulator.control.state import Call, CoreState, Journey, Timing, TrainState
from regulator.control.strategies import build_strategy
from regulator.errors import InputError
from regulator.line.model import Line
from regulator.line.network import Network, Pattern, Platform

_ADAPTER = TypeAdapter(CoreState)


def checkpoint(state: CoreState) -> dict[str, Any]:
    data: dict[str, Any] = _ADAPTER.dump_python(state, mode="json")
    return data


def restore(data: object, line: Line) -> CoreState:
    """Read a checkpoint. A train whose place is no longer on the line is tracked afresh."""
    try:
        state = _ADAPTER.validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"the checkpoint is damaged at {place!r}: {first['msg']}") from None
    network = line.network
    for table in state.calls:
        for station_id, calls in table.items():
            calls[:] = [c for c in calls if network.station_of.get(c.stop_id) == station_id]
    for train in state.trains.values():
        train.told = tuple(
            replace(told, station_id=network.station_of.get(told.command.stop_id, ""))
            for told in train.told
        )
        _refit(train, state, network)
        if (timing := train.timing) and not _is_on_line(timing, network):
            train.timing = None
    StandingOrders(line, state).follow_renamed_stops()
    for order in state.authority.standing:
        if order.strategy is not None:
            # Fails now, and not at a call, if the strategy's extra is gone.
            build_strategy(order.strategy, line)
    return state


def _is_on_line(timing: Timing, network: Network) -> bool:
    pattern = network.pattern_of.get(timing.plan_id)
    platforms = pattern.platforms[timing.index : timing.index + 1] if pattern else ()
    return [station_id for station_id, _ in platforms] == [timing.station_id]


def _refit(train: TrainState, state: CoreState, network: Network) -> None:
    """Fit the train's journey and call to a line that may have changed since the checkpoint."""
    journey, call = train.journey, train.call
    if journey is None or call is None:
        return
    platform = (network.station_of.get(call.stop_id, ""), call.direction_id)
    train.journey = _on_line(journey, call, platform, train.decision is not None, network)
    if train.journey is None:
        train.call = train.decision = None
        return
    # JSON holds the call twice. The platform's copy and the train's must be one again.
    calls = state.calls_at(platform)
    train.call = next((other for other in calls if other == call), call)
    # An older checkpoint lacks this, and a changed timetable may have moved the trip's end.
    last = len(network.pattern_of[train.journey.plan_id].platforms) - 1
    train.call.is_last = train.journey.is_turned_short or train.journey.index == last


def _on_line(
    journey: Journey, call: Call, platform: Platform, goes_on: bool, network: Network
) -> Journey | None:
    """The train's journey on the present line, or None if its platform is gone.

    One whose trip has left the timetable goes on as an unknown trip, so it can still be released.
    """

    def stops_left(pattern: Pattern) -> tuple[Platform, ...]:
        return pattern.platforms[:-1] if goes_on else pattern.platforms

    own = network.pattern_of.get(journey.plan_id)
    if own is not None and stops_left(own)[journey.index : journey.index + 1] == (platform,):
        return journey
    for pattern in network.patterns_at.get(platform, ()):
        if platform in stops_left(pattern):
            index = pattern.platforms.index(platform)
            origin_s = call.arrival_s - pattern.trip.arrivals_s[index]
            return Journey(journey.trip_id, pattern.trip.id, False, origin_s, index)
    return None
