"""Defines and updates the Prometheus metrics. Labels come from closed sets or the line's files."""

from collections.abc import Sequence
from functools import cache

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from regulator.control.command import Command
from regulator.control.controller import Controller, Outcome
from regulator.control.rejection import Reason
from regulator.control.situation import Situation
from regulator.control.state import Call
from regulator.control.tracking.calls import call_ahead
from regulator.line.section import LEVELS

_LATENCIES_S = (0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 5)
_LATENESS_S = (0, 15, 30, 60, 120, 180, 300, 600, 1200)
_HEADWAYS_S = (60, 90, 120, 150, 180, 240, 300, 420, 600, 900, 1800)
_DWELLS_S = (10, 15, 20, 25, 30, 40, 50, 60, 90, 120)
_ERRORS_S = (5, 10, 20, 30, 45, 60, 90, 120, 300, 600)
_PLATFORM = ("stop", "direction")
INPUT_KINDS = ("position", "flow", "operator", "other")


class Metrics:
    """Registers the metrics that events update. `http.Gauges` has those read at each scrape."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        counter, histogram, gauge = self._counter, self._histogram, self._gauge
        self.messages = counter("messages", "Input messages received", "kind")
        self.rejections = counter("rejections", "Inputs that were not used", "reason")
        self.shed = counter("shed", "Repeated or unreadable inputs dropped under overload")
        self.commands = counter("commands", "Commands and advice published", "strategy", "mode")
        self.withheld = counter("withheld", "Commands decided on standby or without a broker")
        self.fallbacks = counter("fallbacks", "Calls given the fixed table as a strategy failed")
        self.missed_calls = counter("missed_calls", "Stops passed with no report of standing")
        self.orders = counter("orders", "Orders answered", "result")
        self.revisions = counter("revisions", "Commands revised or renewed with no new order")
        self.recommendations = counter("recommendations", "Short turns recommended", "event")
        self.forecast_error = histogram(
            "forecast_error_seconds",
            "How far arrivals forecast 10 minutes ahead were out",
            _ERRORS_S,
        )
        self.latency = histogram(
            "decision_latency_seconds", "From reading a message to publishing", _LATENCIES_S
        )
        self.lateness = histogram(
            "delay_seconds", "Arrivals behind the timetable; early counts as 0", _LATENESS_S
        )
        self.headways = histogram("headway_seconds", "Time since the train ahead", _HEADWAYS_S)
        self.levels = histogram("level", "Performance levels decided", LEVELS)
        self.dwells = histogram("dwell_seconds", "Dwells decided", _DWELLS_S)
        self.stop_delay = gauge("stop_delay_seconds", "The last train's delay; negative if early")
        self.stop_headway = gauge("stop_headway_seconds", "The last train's headway")
        self.stop_planned = gauge("stop_planned_headway_seconds", "What it should have been")
        self.stop_flow = gauge("stop_flow_percent", "The crowding that the last train met")

    def _counter(self, name: str, about: str, *labels: str) -> Counter:
        return Counter(f"regulator_{name}", about, ("line", *labels), registry=self.registry)

    def _histogram(self, name: str, about: str, buckets: Sequence[float]) -> Histogram:
        return Histogram(
            f"regulator_{name}", about, ("line",), buckets=buckets, registry=self.registry
        )

    def _gauge(self, name: str, about: str) -> Gauge:
        return Gauge(f"regulator_{name}", about, ("line", *_PLATFORM), registry=self.registry)


class LineMetrics:
    """Updates one line's series. Counters start at zero, so that `rate` sees the first event."""

    def __init__(self, metrics: Metrics, line_id: str) -> None:
        self.messages = {kind: metrics.messages.labels(line_id, kind) for kind in INPUT_KINDS}
        self.shed = metrics.shed.labels(line_id)
        self.withheld = metrics.withheld.labels(line_id)
        self.latency = metrics.latency.labels(line_id)
        self.commands = cache(lambda *labels: metrics.commands.labels(line_id, *labels))
        self._rejections = {each: metrics.rejections.labels(line_id, each) for each in Reason}
        self.forecast_error = metrics.forecast_error.labels(line_id)
        self.recommendations = {
            event: metrics.recommendations.labels(line_id, event)
            for event in ("offered", "withdrawn", "accept", "dismiss")
        }
        self._revisions = metrics.revisions.labels(line_id)
        self._accepted = metrics.orders.labels(line_id, "accepted")
        self._refused = metrics.orders.labels(line_id, "refused")
        self._fallbacks = metrics.fallbacks.labels(line_id)
        self._missed_calls = metrics.missed_calls.labels(line_id)
        self._lateness = metrics.lateness.labels(line_id)
        self._headways = metrics.headways.labels(line_id)
        self._levels = metrics.levels.labels(line_id)
        self._dwells = metrics.dwells.labels(line_id)
        self._at = cache(lambda gauge, *platform: gauge.labels(line_id, *platform))
        self._metrics = metrics

    def record(self, outcome: Outcome, controller: Controller) -> None:
        if outcome.rejected is not None:
            self._rejections[outcome.rejected.reason].inc()
        if outcome.acknowledgement is not None:
            (self._accepted if outcome.acknowledgement.accepted else self._refused).inc()
        if outcome.missed_calls:
            self._missed_calls.inc(outcome.missed_calls)
        if outcome.arrived is not None:
            self._record_arrival(outcome.arrived, controller)
            if outcome.situation is not None:
                self._record_decision(outcome.arrived, outcome.situation, outcome.commands[0])

    def record_review(self, outcome: Outcome) -> None:
        self._revisions.inc(len(outcome.commands))
        for each in outcome.recommendations:
            self.recommendations["withdrawn" if each.is_withdrawn else "offered"].inc()

    def _record_arrival(self, call: Call, controller: Controller) -> None:
        """Record an arrival's delay and headway, in every mode."""
        metrics, labels = self._metrics, (call.stop_id, call.direction_id)
        if call.matched:
            self._lateness.observe(max(call.slip_s, 0.0))
            self._at(metrics.stop_delay, *labels).set(call.slip_s)
        platform = controller.network.station_of[call.stop_id], call.direction_id
        if ahead := call_ahead(controller.state, platform, call):
            headway_s = call.arrival_s - ahead.arrival_s
            planned_s = controller.network.headway_s(platform, call.arrival_s)
            self._headways.observe(headway_s)
            self._at(metrics.stop_headway, *labels).set(headway_s)
            self._at(metrics.stop_planned, *labels).set(planned_s)

    def _record_decision(self, call: Call, situation: Situation, command: Command) -> None:
        self._levels.observe(command.level)
        self._dwells.observe(command.dwell_s)
        self._at(self._metrics.stop_flow, call.stop_id, call.direction_id).set(
            situation.flow_percent
        )
        if command.is_fallback:
            self._fallbacks.inc()
