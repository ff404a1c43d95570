"""Reads a line's forecast now and then, for alarms, metrics, the console and the predictions."""

from regulator.control.controller import Controller, Outcome
from regulator.control.forecast.forecast import Forecast
from regulator.control.tolerances import STUCK_AFTER_S
from regulator.daemon.health import Alarm, Alarms
from regulator.daemon.metrics import LineMetrics
from regulator.formats.gtfs_realtime.predictions import trip_updates
from regulator.indicators.forecast_errors import ForecastErrors
from regulator.line.model import Line

_LOOK_EVERY_S = 20.0
_FEED_KEPT_S = 1.0


class ForecastWatch:
    def __init__(self, alarms: Alarms, metrics: LineMetrics) -> None:
        self.latest: Forecast | None = None
        self._alarms = alarms
        self._metrics = metrics
        self._errors = ForecastErrors()
        self._looked_s = 0.0
        self._feed: tuple[float, bytes] | None = None  # when it was made, and its content

    def trip_updates(self, controller: Controller, now_s: float) -> bytes:
        """The predictions as GTFS-Realtime. Readers that come close together share one forecast."""
        if self._feed is None or not 0 <= now_s - self._feed[0] < _FEED_KEPT_S:
            self._feed = now_s, trip_updates(controller.line, controller.predictions(now_s), now_s)
        return self._feed[1]

    def note(self, controller: Controller, response: Outcome) -> None:
        """Call it after each input."""
        if response.acknowledgement is not None:
            self._looked_s, self._feed = 0.0, None  # what an order changes should show at once
        if response.arrived is not None:
            for error_s, _ in self._errors.check(controller, response.arrived):
                self._metrics.forecast_error.observe(abs(error_s))

    def look(self, controller: Controller) -> None:
        """Call it a few times a second."""
        if abs(controller.state.now_s - self._looked_s) >= _LOOK_EVERY_S:
            self._looked_s = controller.state.now_s
            self.latest = forecast = controller.forecast()
            self._errors.remember(forecast)
            self._alarms.set(Alarm.BLOCKAGE, _blockages_in_words(controller.line, forecast))
            warnings = controller.roster.warnings()
            for alarm in (Alarm.TIMETABLE_MOVED, Alarm.LONG_WAIT, Alarm.TOO_MANY_TRAINS):
                self._alarms.set(alarm, warnings.get(alarm))


def _blockages_in_words(line: Line, forecast: Forecast) -> str | None:
    name = line.network.station_name
    causes = [
        f"{each.train_id!r} is {each.overdue_s:.0f} s overdue at {name(each.platform[0])}, "
        f"direction {each.platform[1]}"
        for each in forecast.blockages.values()
        if each.overdue_s >= STUCK_AFTER_S
    ]
    return "; ".join(causes)[:300] or None
