"""Describes a line's mode, role, alarms, standing orders and open recommendation."""

from datetime import datetime

from regulator.console.names import clock_text, towards
from regulator.console.pacing import Json, in_pieces
from regulator.control.orders import ORDER_FIELDS, Order
from regulator.daemon.service import LineService
from regulator.daemon.settings import Settings
from regulator.line.model import Line
from regulator.line.timetable import DAY_S

_MOST_ORDERS_LISTED = 50
_PHRASES = {
    "train_id": "train {}",
    "stop_id": "at {}",
    "next_stop_id": "to {}",
    "dwell_s": "{:g} s",
    "speed_limit_kmh": "{:g} km/h",
}


async def line_status(service: LineService, settings: Settings) -> Json:
    line, now_s = service.controller.line, service.now_s
    orders = service.core.standing_orders()
    return {
        # An event clock has no time until its first message.
        "time": clock_text(line, now_s) if now_s else None,
        "zone": line.timetable.zone.key,
        "mode": service.core.mode,
        "strategy": service.controller.strategy_name(now_s),
        "role": "shadow" if settings.shadow else None if service.leadership.leads else "standby",
        "feed_age_s": service.feed.age_s,
        "is_feed_silent": service.feed.age_s >= settings.feed_silent_s,
        "alarms": {str(alarm): service.alarms.causes[alarm] for alarm in service.alarms},
        "order_count": len(orders),
        "orders": [
            {"id": order.id, "text": _describe(line, order, now_s), "author": order.author}
            async for order in in_pieces(orders[-_MOST_ORDERS_LISTED:])
        ],
        "recommendation": _recommendation(service),
    }


def _recommendation(service: LineService) -> Json | None:
    line, offered = service.controller.line, service.controller.state.authority.recommendation
    if offered is None or service.now_s > offered.valid_until_s:
        return None
    return {
        "id": offered.id,
        "text": f"Turn {offered.train_id} short at {line.network.station_name(offered.stop_id)}",
        "why": offered.why,
        "valid_until": clock_text(line, offered.valid_until_s),
        "left_s": offered.valid_until_s - service.now_s,
    }


def _describe(line: Line, order: Order, now_s: float) -> str:
    needed, optional = ORDER_FIELDS[order.action]
    words = [order.action.replace("_", " ").capitalize()]
    for name in (*needed, *optional):
        if name == "direction_id":
            words += _direction(line, order)
        elif (value := getattr(order, name)) is not None:
            value = line.network.station_name(value) if name.endswith("stop_id") else value
            words.append(_PHRASES.get(name, "{}").format(value))
    if order.expires_at is not None and order.action != "short_turn":
        until = datetime.fromtimestamp(order.expires_at, line.timetable.zone)
        is_far = order.expires_at - now_s > DAY_S / 2
        words.append(f"until {until:%Y-%m-%d %H:%M}" if is_far else f"until {until:%H:%M:%S}")
    return " ".join(words)


def _direction(line: Line, order: Order) -> list[str]:
    platforms = line.network.platforms_of(order.stop_id or "", order.direction_id)
    if len(platforms) == 1 and (onward := towards(line, platforms[0])):
        return [f"towards {onward}"]
    return [] if order.direction_id is None else [f"direction {order.direction_id}"]
