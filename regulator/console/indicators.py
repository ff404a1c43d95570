"""Computes headway, wait and energy over the last 15 minutes. An unknown figure is None."""

from itertools import pairwise

from regulator.console.history import LineView
from regulator.console.pacing import Json, in_pieces
from regulator.control.controller import Controller
from regulator.indicators.tally import Tally
from regulator.line.network import LONGEST_HEADWAY_S

WINDOW_S = 900.0


async def indicators(view: LineView, now_s: float) -> Json:
    tally = await _headways(view.controller, now_s)
    energy_kwh = length_m = 0.0
    async for recent in in_pieces(view.history.recent_calls):
        if recent.call.arrival_s > now_s - WINDOW_S:
            energy_kwh += recent.energy_kwh
            length_m += recent.length_m
    return {
        "headway_s": tally.headways.mean_s,
        "planned_headway_s": tally.planned.mean_s,
        "excess_wait_s": tally.excess_wait_s,
        "energy_kwh_per_km": 1000 * energy_kwh / length_m if length_m else None,
    }


async def _headways(controller: Controller, now_s: float) -> Tally:
    """Tally headways from the core's calls, which include those inferred after a lost report."""
    network = controller.network
    tally = Tally()
    heard_since_s = now_s - controller.line.regulation.position_stale_s
    occupied = {
        (network.station_of.get(call.stop_id), call.direction_id)
        async for train in in_pieces(controller.state.trains.values())
        if (call := train.call) and not call.is_last and train.seen_s > heard_since_s
    }
    async for platform, upstream in in_pieces(network.upstream.items()):
        # At a first stop, trains come in early and wait.
        calls = controller.state.calls_at(platform) if upstream else ()
        for earlier, later in pairwise(calls):
            headway_s = later.arrival_s - earlier.arrival_s
            if later.arrival_s > now_s - WINDOW_S and headway_s < LONGEST_HEADWAY_S:
                # Midway between the times that they were due to leave, if they have times.
                due_s = (earlier.planned_departure_s + later.planned_departure_s) / 2
                tally.headways.add(headway_s)
                tally.planned.add(network.headway_s(platform, due_s))
        # An overdue train's interval counts so far, or a blockage would show only once it ended.
        if calls and not occupied.isdisjoint(upstream):
            open_s, planned_s = now_s - calls[-1].arrival_s, network.headway_s(platform, now_s)
            if planned_s < open_s < LONGEST_HEADWAY_S:
                tally.headways.add(open_s)
                tally.planned.add(planned_s)
    return tally
