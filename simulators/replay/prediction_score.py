"""Scores the predictions that the core would have published during a log.

The method is Transit's ETA accuracy benchmark: the mean, over four ranges of the true time to an
arrival, of the share of predictions that were close enough.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from regulator.bridge.recorded import Timed
from regulator.control.controller import Controller
from regulator.control.rejection import Rejected
from regulator.indicators.tally import Mean
from regulator.line.model import Line
from regulator.line.network import Platform
from regulator.wire.payloads import read_message
from regulator.wire.topics import parse_topic

SAMPLE_EVERY_S = 60


class Range(NamedTuple):
    """True times to an arrival, and how much sooner or later than predicted it may then be."""

    from_s: int
    to_s: int
    early_s: int
    late_s: int


RANGES = (
    Range(0, 180, 30, 90),
    Range(180, 360, 60, 150),
    Range(360, 600, 60, 210),
    Range(600, 900, 90, 270),
)


class PredictionScore:
    def __init__(self) -> None:
        self.shares = {each: Mean() for each in RANGES}  # of right predictions

    @property
    def overall(self) -> float | None:
        shares = [mean.value for mean in self.shares.values() if mean.value is not None]
        return fmean(shares) if shares else None

    def add(self, made_s: float, predicted_s: float, arrival_s: float) -> None:
        for each, share in self.shares.items():
            if each.from_s <= arrival_s - made_s < each.to_s:
                share.add(-each.early_s <= arrival_s - predicted_s <= each.late_s)


def score_predictions(line: Line, messages: Iterable[Timed], prefix: str) -> PredictionScore:
    """Each minute, take each train's next predicted arrival at each stop but a trip's first.

    The logged trains obeyed nothing, so the core forecasts them without dispatch.
    """
    controller = Controller(replace(line, dispatch=None), "fixed")
    score, sampled_s = PredictionScore(), 0.0
    awaited: dict[tuple[str, Platform], list[tuple[float, float]]] = defaultdict(list)
    for (topic, payload), time_s in messages:
        now_s = max(time_s, controller.state.now_s)
        # In a gap in the log, only the last few samples can be of the arrivals that follow it.
        sampled_s = max(sampled_s, (now_s - RANGES[-1].to_s) // SAMPLE_EVERY_S * SAMPLE_EVERY_S)
        while sampled_s + SAMPLE_EVERY_S < now_s:
            sampled_s += SAMPLE_EVERY_S
            _sample(controller, sampled_s, awaited)
        if (address := parse_topic(prefix, topic)) is None:
            continue
        try:
            message = read_message(address, payload, line.timetable.zone)
        except Rejected:
            continue
        if call := controller.handle(address.subject_id, message, now_s).arrived:
            platform = line.network.station_of[call.stop_id], call.direction_id
            for made_s, predicted_s in awaited.pop((call.train_id, platform), ()):
                score.add(made_s, predicted_s, call.arrival_s)
    return score


def _sample(
    controller: Controller,
    now_s: float,
    awaited: dict[tuple[str, Platform], list[tuple[float, float]]],
) -> None:
    for key, made in list(awaited.items()):
        made[:] = [each for each in made if now_s - each[0] < RANGES[-1].to_s]
        if not made:
            del awaited[key]
    for trip in controller.predictions(now_s) if controller.state.trains else ():
        platforms = controller.network.pattern_of[trip.stops.id].platforms
        for call in trip.calls:
            if trip.train_id and call.stop_index and call.arrival_s >= now_s:
                made = awaited[trip.train_id, platforms[call.stop_index]]
                if not made or made[-1][0] < now_s:
                    made.append((now_s, call.arrival_s))
