"""Serves `/metrics`, `/healthz`, `/readyz` and the predictions, and opens the listening socket."""

import errno
import logging
import socket
from collections.abc import Callable, Collection, Iterator

from aiohttp import web
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from regulator.control.modes import Mode
from regulator.daemon.health import Alarm
from regulator.daemon.http_guard import LARGEST_BODY_BYTES, guard_writes
from regulator.daemon.mqtt.settings import parse_endpoint
from regulator.daemon.service import LineService
from regulator.daemon.settings import DEFAULT_HTTP
from regulator.errors import InputError
from regulator.line.usual_times import Quantity

log = logging.getLogger(__name__)


_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_GAUGES: dict[str, tuple[str, Callable[[LineService], float]]] = {
    "broker_connected": ("1 while connected and subscribed", lambda line: line.is_connected),
    "leader": ("1 on the instance that leads the line", lambda line: line.leadership.leads),
    "shadow": ("1 if its commands reach no train", lambda line: line.is_shadow),
    "epoch": ("The highest epoch seen", lambda line: line.leadership.epoch),
    "feed_age_seconds": ("Time since the last usable position", lambda line: line.feed.age_s),
    "trains": ("Trains heard from lately", lambda line: line.core.count_trains()),
    "standing_orders": ("Orders in force", lambda line: len(line.core.standing_orders())),
    "inbox_messages": ("Inputs waiting to be handled", lambda line: len(line.queue)),
    "dwell_overrun_seconds": (
        "Actual less commanded dwell, lately",
        lambda line: line.controller.roster.learning.usual_s(Quantity.DWELL_OVERRUN),
    ),
    "run_overrun_seconds": (
        "Actual less commanded running time, lately",
        lambda line: line.controller.roster.learning.usual_s(Quantity.RUN_OVERRUN),
    ),
}


def build_app(services: Collection[LineService], registry: CollectorRegistry) -> web.Application:
    async def metrics(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(registry), headers={"Content-Type": _METRICS_TYPE})

    async def health(_: web.Request) -> web.Response:
        return web.json_response({"alive": True})

    async def readiness(_: web.Request) -> web.Response:
        lines = {service.line_id: _describe(service) for service in services}
        is_ready = all(service.is_ready for service in services)
        status = 200 if is_ready else 503
        return web.json_response({"ready": is_ready, "lines": lines}, status=status)

    async def predictions(request: web.Request) -> web.Response:
        wanted = (each for each in services if each.line_id == request.match_info["line"])
        if (service := next(wanted, None)) is None:
            raise web.HTTPNotFound(text="This regulator serves no such line.")
        try:
            return web.Response(body=service.trip_updates(), content_type="application/x-protobuf")
        except InputError as error:  # its extra is not installed
            raise web.HTTPNotImplemented(text=str(error)) from None

    app = web.Application(middlewares=[guard_writes], client_max_size=LARGEST_BODY_BYTES)
    app.router.add_get("/metrics", metrics)
    app.router.add_get("/healthz", health)
    app.router.add_get("/readyz", readiness)
    app.router.add_get("/gtfs-realtime/{line}/trip-updates", predictions)
    return app


def bind(address: str | None) -> socket.socket:
    """Open the listening socket. If the default port is taken, use any free one."""
    host, port = parse_endpoint(address or DEFAULT_HTTP)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        is_taken = error.errno == errno.EADDRINUSE
        if is_taken and address is None:
            log.warning("%s is in use, so HTTP is on another port", DEFAULT_HTTP)
            return socket.create_server((host, 0))
        cause = "the port is in use; choose another" if is_taken else error.strerror
        raise InputError(f"--http {address or DEFAULT_HTTP}: {cause}") from None


def _describe(service: LineService) -> dict[str, object]:
    return {
        "ready": service.is_ready,
        "leader": service.leadership.leads,
        "epoch": service.leadership.epoch,
        "mode": service.core.mode,
        "alarms": list(service.alarms),
    }


class Gauges(Collector):
    """Reads gauges from each line's state when Prometheus scrapes."""

    def __init__(self, services: Collection[LineService]) -> None:
        self._services = services

    def collect(self) -> Iterator[GaugeMetricFamily]:
        for name, (about, read) in _GAUGES.items():
            family = GaugeMetricFamily(f"regulator_{name}", about, labels=["line"])
            for service in self._services:
                family.add_metric([service.line_id], read(service))
            yield family
        modes = GaugeMetricFamily(
            "regulator_mode", "1 for the mode in force", labels=["line", "mode"]
        )
        alarms = GaugeMetricFamily("regulator_alarm", "1 while it stands", labels=["line", "alarm"])
        for service in self._services:
            for mode in Mode:
                modes.add_metric([service.line_id, mode], mode is service.core.mode)
            for alarm in Alarm:
                alarms.add_metric([service.line_id, alarm], alarm in service.alarms.causes)
        yield from (modes, alarms)
