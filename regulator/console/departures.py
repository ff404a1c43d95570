"""Lists the next departures from each terminal, as forecast."""

from collections import defaultdict

from regulator.console.names import clock_text, towards
from regulator.console.pacing import Json, in_pieces
from regulator.control.forecast.forecast import Forecast, ForecastTrip
from regulator.control.modes import Mode
from regulator.line.model import Line
from regulator.line.network import Platform

_LISTED_A_TERMINAL = 3


async def next_departures(line: Line, forecast: Forecast | None) -> list[Json]:
    starts: dict[Platform, list[tuple[float, Json]]] = defaultdict(list)
    async for trip in in_pieces(forecast.trips if forecast else ()):
        if (time_s := _departure_s(trip)) is not None and (start := trip.start):
            row = {
                "train_id": trip.train_id,
                "time": None if _is_held(trip) else clock_text(line, round(time_s)),
                "delay_s": round(time_s - start.usual_s) if start.trip else None,
            }
            starts[trip.pattern.platforms[trip.first]].append((time_s, row))
    terminals = []
    for platform, number in line.network.platform_numbers.items():
        if forecast and (coming := starts.get(platform)):
            before_s = max(forecast.left_s[number : number + 1], default=0.0)
            rows = []
            for time_s, row in sorted(coming, key=lambda each: each[0])[:_LISTED_A_TERMINAL]:
                rows.append(row | {"gap_s": round(time_s - before_s) if before_s else None})
                before_s = time_s
            name = line.network.station_name(platform[0])
            terminals.append({"name": name, "towards": towards(line, platform), "rows": rows})
    return terminals


def _departure_s(trip: ForecastTrip) -> float | None:
    """Return the commanded time while it is still to come, and otherwise the forecast one."""
    train = trip.train
    if not trip.departures_s or (train and not train.is_standing):
        return None
    if train and train.decision and not _is_held(trip):
        command = train.decision.command
        if command.mode is not Mode.ADVISORY and command.depart_s >= train.seen_s:
            return command.depart_s
    return trip.departures_s[0]


def _is_held(trip: ForecastTrip) -> bool:
    if trip.train is None or trip.train.decision is None:
        return False
    command = trip.train.decision.command
    return command.is_held and command.depart_s > trip.train.seen_s
