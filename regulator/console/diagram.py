"""Builds the line diagram. A place is a station's index, or a fraction between two."""

from itertools import pairwise

from regulator.console.gaps import gap_ahead
from regulator.console.history import SPAN_S, LineView
from regulator.console.names import clock_text, towards
from regulator.console.pacing import Json, in_pieces
from regulator.control.controller import Controller
from regulator.control.forecast import blockages
from regulator.control.forecast.forecast import Forecast
from regulator.control.modes import Mode
from regulator.control.state import Call, Journey, TrainState
from regulator.control.tolerances import STUCK_AFTER_S
from regulator.line.model import Line
from regulator.line.network import Network, Platform

# A faulty feed can name any number of trains. Those reported last are drawn.
MOST_TRAINS = 200
# An overdue train is drawn no further than this share of the way to its next platform.
_FURTHEST_SHARE = 0.85
_SHOWN_AT_TERMINUS_S = 120.0


async def layout(line: Line) -> Json:
    """List the stations, the platforms that trains leave, and links: a direction and two places."""
    network, places = line.network, _places(line)
    links: set[tuple[int, ...]] = set()
    async for pattern in in_pieces(
        {each for some in network.patterns_at.values() for each in some}
    ):
        for (first, direction_id), (second, _) in pairwise(pattern.platforms):
            links.add((direction_id, *sorted((places[first], places[second]))))
    platforms = [
        _where(platform, places) | {"station_id": platform[0], "towards": onward}
        async for platform in in_pieces(network.patterns_at)
        if (onward := towards(line, platform))
    ]
    return {
        "platforms": platforms,
        "stations": [station.name for station in line.stations],
        "links": sorted(links),
        "punctual_s": line.regulation.punctual_s,
    }


async def trains(view: LineView, now_s: float) -> list[Json]:
    controller, places = view.controller, _places(view.controller.line)
    by_age = sorted(controller.state.trains.values(), key=lambda train: -train.seen_s)
    drawn: dict[str, Json] = {}
    followers: dict[str, Json] = {}  # by the train ahead
    async for train in in_pieces(by_age[:MOST_TRAINS]):
        silent_s = now_s - train.seen_s
        if silent_s < SPAN_S and (where := _position(controller, train, places, now_s)):
            ids = [
                each.command.id
                for each in (controller.delivery.told(train), train.decision)
                if each
            ]
            gap = gap_ahead(controller, train)
            drawn[train.id] = where | {
                "id": train.id,
                "is_silent": silent_s > controller.line.regulation.position_stale_s,
                "command_id": next((each for each in ids if each in view.history.commands), None),
                "hold": _hold(controller, train, now_s),
                "gap_ahead_s": gap and gap.actual_s,
                "planned_gap_s": gap and gap.planned_s,
            }
            if gap:
                followers.setdefault(gap.train_id, drawn[train.id])
    for train_id, about in drawn.items():
        follower = followers.get(train_id, {})
        is_same_way = follower.get("direction_id") == about["direction_id"]
        about["gap_behind_s"] = follower["gap_ahead_s"] if is_same_way else None
    return list(drawn.values())


def blocked(
    controller: Controller, forecast: Forecast | None, now_s: float
) -> dict[Platform, blockages.Blockage]:
    """Return the blockages that are declared, and those noticed that raise the alarm."""
    noticed = {
        platform: each
        for platform, each in (forecast.blockages if forecast else {}).items()
        if each.overdue_s >= STUCK_AFTER_S
    }
    return noticed | blockages.declared(controller.line, controller.orders.standing(now_s))


def marks(controller: Controller, forecast: Forecast | None, now_s: float) -> list[Json]:
    """List the platforms that are held or blocked."""
    places = _places(controller.line)
    kinds = {
        platform: "held"
        for order in controller.orders.standing(now_s)
        if order.action == "hold" and order.stop_id and not order.train_id
        for platform in controller.network.platforms_of(order.stop_id, order.direction_id)
    }
    kinds |= dict.fromkeys(blocked(controller, forecast, now_s), "blocked")
    return [_where(at, places) | {"kind": kind} for at, kind in kinds.items() if at[0] in places]


async def crowds(controller: Controller, now_s: float) -> list[Json]:
    """Estimate each platform's crowding for a train that comes at the planned headway."""
    network, places = controller.network, _places(controller.line)
    drawn = []
    async for platform, patterns in in_pieces(network.patterns_at.items()):
        if any(platform != pattern.platforms[-1] for pattern in patterns):
            headway_s = network.headway_s(platform, now_s)
            percent, source = controller.roster.crowding.estimate(platform, now_s, headway_s)
            drawn.append(_where(platform, places) | {"percent": round(percent), "source": source})
    return drawn


def _places(line: Line) -> dict[str, int]:
    return {station.id: place for place, station in enumerate(line.stations)}


def _where(platform: Platform, places: dict[str, int]) -> Json:
    return {"place": places[platform[0]], "direction_id": platform[1]}


def _hold(controller: Controller, train: TrainState, now_s: float) -> str | None:
    """Say what keeps a train at a station on its way, or will."""
    if train.is_standing and train.decision and train.journey:
        command = train.decision.command
        if command.is_held and command.depart_s > now_s:
            return f"held at {controller.line.network.station_name(command.stop_id)} by an operator"
        is_kept = command.depart_s > max(command.arrival_s + command.dwell_s + 1, now_s)
        if is_kept and train.journey.index and command.mode is not Mode.ADVISORY:
            return f"held by dispatch until {clock_text(controller.line, command.depart_s)}"
    orders = controller.orders.standing(now_s)
    if any(order.action == "hold" and order.train_id == train.id for order in orders):
        return "to be held by an operator"
    return None


def _position(
    controller: Controller, train: TrainState, places: dict[str, int], now_s: float
) -> Json | None:
    call, journey = train.call, train.journey
    if call is None or journey is None:
        return _not_yet_tracked(controller.network, train, places)
    platforms = controller.roster.journeys.platforms(journey)[journey.index : journey.index + 2]
    here, onward = places[platforms[0][0]], places[platforms[-1][0]]
    if len(platforms) == 1 and now_s - train.seen_s > _SHOWN_AT_TERMINUS_S:
        return None
    share = 0.0
    if call.departure_s is not None:
        runs = max(now_s - call.departure_s, 0.0) / max(train.run_s, 1.0)
        # The small term keeps overdue trains in the order in which they left.
        share = min(runs, _FURTHEST_SHARE - 0.05 / max(runs, 1.0))
    return {
        "direction_id": call.direction_id,
        "place": round(here + (onward - here) * share, 4),
        "is_bypassing": share > 0 and abs(onward - here) > 1,
        "delay_s": round(_delay_s(controller, train, call, journey)) if call.matched else None,
    }


def _not_yet_tracked(network: Network, train: TrainState, places: dict[str, int]) -> Json | None:
    """Place a train that has not yet stopped anywhere, if its next stop tells its direction."""
    directions = network.directions_of.get(train.stop_id, set())
    if len(directions) != 1:
        return None
    [direction_id] = directions
    place = places[network.station_of[train.stop_id]] + (1 if direction_id else -1) / 3
    return {"direction_id": direction_id, "place": place, "is_bypassing": False, "delay_s": None}


def _delay_s(controller: Controller, train: TrainState, call: Call, journey: Journey) -> float:
    """Return the delay at the last arrival or departure, or more if since reported overdue."""
    if controller.roster.journeys.is_over(journey):
        return call.slip_s
    due_s = call.planned_departure_s
    if call.departure_s is not None:
        due_s = (
            journey.origin_s
            + controller.roster.journeys.plan(journey).arrivals_s[journey.index + 1]
        )
    return max(call.slip_s, train.seen_s - due_s)
