"""Learns from the feed how long runs, dwells and turns really take, and how trips chain."""

from copy import deepcopy
from dataclasses import replace
from functools import cache, lru_cache
from hashlib import sha256
from itertools import pairwise
from operator import sub
from statistics import fmean
from typing import NamedTuple

from regulator.control.modes import Mode
from regulator.control.state import Call, CoreState, Journey, Learned, Timing, TrainState
from regulator.control.tracking import slowness
from regulator.control.tracking.journeys import Journeys
from regulator.control.tracking.plan import duties_of
from regulator.line.fleet import LONGEST_LAYOVER_S
from regulator.line.model import Line
from regulator.line.network import Pattern
from regulator.line.usual_times import Estimate, Mean, Quantity, estimate_key

# No estimate leaves this range round the line file's own figure, whatever the feed says.
_MOST_BELOW_S = 120.0
_MOST_ABOVE_S = 300.0
_LAYOVER_SPREAD = 6.0  # layovers vary this many times as much as dwells
# A train this far behind its time is making up all that it can.
_HURRYING_S = 40.0
# A start commanded within this of the quickest known turn shows how quick a turn can be.
_NEARLY_AT_ONCE_S = 15.0
_SHARE_MEMORY = 6  # trains, so that a day which leaves its blocks is noticed within a lap
_STARTS_REMEMBERED = 50  # enough for a slope, and a few hours of service
# Commands allow for these, so the first few trains must not set them alone. Each starts at zero,
# with the weight of this many samples.
_PRIOR_SAMPLES = {Quantity.DWELL_OVERRUN: 10, Quantity.RUN_OVERRUN: 10, Quantity.LOCAL_OVERRUN: 4}
# A door fault says nothing of the next train, so one run moves a section's overrun only this far.
_LOCAL_REACH_S = 8.0
_MOST_OVERRUN_S = 60.0  # more than any level can make up
# A trip's end may be inferred across this many sections, and this long after it was due.
_MOST_UNREPORTED = 3
_UNREPORTED_LATE_S = 120.0
# The longest wait known between a trip's end and the report of the next starts at ten minutes, and
# shrinks by this factor with each train that takes less.
_FADING = 0.93
_FIRST_RENUMBERING_S = 600.0


class PatternTimes(NamedTuple):
    """For each stop of a pattern but its last, the usual dwell and the run after it."""

    dwells_s: list[float]
    runs_s: list[float]


class Learning:
    """Keeps estimates of usual times. They start from `learned.toml`, or else the fixed table."""

    def __init__(self, line: Line, journeys: Journeys, state: CoreState) -> None:
        self._line = line
        self._journeys = journeys
        self._state = state
        self._hour_at = lru_cache(1)(line.network.local_hour)  # asked many times for each call
        self._on_pattern = cache(_keys_and_table_s)
        self._runs: list[tuple[Timing, Timing]] = []  # only between a message's answer and review
        source = sha256(repr(sorted(line.usual_times.items())).encode()).hexdigest()
        # An earlier release kept no source, and what it has learned is taken to be from this file.
        if state.learned.source not in (None, source):
            state.learned = Learned(since_s=state.learned.since_s)
        self._start(source)
        spare_s = [
            s.at_level(s.fixed_level).run_s - s.profiles[0].run_s for s in line.sections.values()
        ]
        self._table_recovery_s = fmean(spare_s) if line.has_ato else 0.0

    def follow_orders(self) -> None:
        """Start again from the line folder, if an operator has asked for that since it last did."""
        state = self._state
        if state.authority.forgotten_s > state.learned.since_s:
            source = state.learned.source
            state.learned = Learned(since_s=state.authority.forgotten_s)
            self._start(source)

    def _start(self, source: str | None) -> None:
        self._state.learned.source, self._estimates = source, self._state.learned.estimates
        for key, estimate in self._line.usual_times.items():
            self._estimates.setdefault(key, deepcopy(estimate))

    def usual_s(self, quantity: Quantity, station_id: str = "") -> float:
        """The present estimate of a quantity that belongs to a terminal or to the whole line."""
        estimate = self._estimates.get(estimate_key(quantity, station_id))
        return estimate.at(self._hour) if estimate else self._prior_s(quantity, station_id)

    def pattern_times(
        self, pattern: Pattern, first: int = 0, last: int | None = None
    ) -> PatternTimes:
        hour, estimates = self._hour, self._estimates
        return PatternTimes._make(
            [
                max(estimates[key].at(hour), 1.0) if key in estimates else table_s
                for key, table_s in self._on_pattern(quantity, pattern)[first:last]
            ]
            for quantity in (Quantity.DWELL, Quantity.RUN)
        )

    def expected_times(self, pattern: Pattern) -> PatternTimes:
        """The usual times, with as much of each section's present slowness as tends to last."""
        dwells_s, runs_s = self.pattern_times(pattern)
        keys, learned = self._on_pattern(Quantity.RUN, pattern), self._state.learned
        return PatternTimes(
            dwells_s,
            [
                max(run_s + slowness.of_section_s(learned, key), run_s / 2)
                for run_s, (key, _) in zip(runs_s, keys, strict=True)
            ],
        )

    def overrun_s(self, pattern: Pattern, index: int) -> float:
        """How much longer than commanded trains take, from that stop's arrival to the next."""
        key, _ = self._on_pattern(Quantity.LOCAL_OVERRUN, pattern)[index]
        local_s = self._estimates[key].at(self._hour) if key in self._estimates else 0.0
        whole_s = (
            local_s + self.usual_s(Quantity.DWELL_OVERRUN) + self.usual_s(Quantity.RUN_OVERRUN)
        )
        return min(max(whole_s, -_MOST_OVERRUN_S), _MOST_OVERRUN_S)

    def note_departure(self, train: TrainState, call: Call) -> None:
        """Keep when the train left and what it was commanded, until its next arrival."""
        if (timing := train.timing) is None or timing.arrival_s != call.arrival_s:
            return
        timing.departure_s = call.departure_s
        if timing.index == 0 and timing.matched and timing.turned_s:
            rested_s = timing.turned_s + self.usual_s(Quantity.LAYOVER, timing.station_id)
            x_s, y_s = (
                min(max(late_s, -_MOST_ABOVE_S), _MOST_ABOVE_S)
                for late_s in (rested_s - call.planned_departure_s, call.slip_s)
            )
            self._state.learned.layover_slope.add(x_s, y_s, _STARTS_REMEMBERED)
        if train.decision is not None and train.decision.command.mode is not Mode.ADVISORY:
            command = train.decision.command
            timing.commanded_s = None if command.is_held else command.depart_s
            timing.commanded_run_s = command.run_s

    def note_arrival(self, train: TrainState, call: Call) -> None:
        """Time the call, and learn from any turn before it. A run is kept for `learn_runs`."""
        journey, last = train.journey, train.timing
        assert journey is not None
        station_id = self._line.network.station_of[call.stop_id]
        turned_s, is_next_call = None, False
        if last and (last.plan_id, last.origin_s) == (journey.plan_id, journey.origin_s):
            is_next_call = last.index < journey.index
        else:
            ended = self._ended_at(last, station_id, call) if last else None
            if ended:
                turned_s = self._state.turned_s[station_id] = ended.turned_s or ended.arrival_s
            if journey.index == 0:
                self._learn_start(ended, journey, call, station_id)
        train.timing = self._timing(journey, call, turned_s, last.pace_s if last else 0.0)
        if last and is_next_call:
            self._runs.append((last, train.timing))

    def learn_runs(self) -> None:
        """Learn from the runs that `note_arrival` has kept, so that no command waits for that."""
        while self._runs:
            last, timing = self._runs.pop()
            self._learn_since(last, timing.index, timing.arrival_s, timing.delay_s)
            timing.pace_s = last.pace_s

    def note_correction(self, train: TrainState) -> None:
        """Time the train's call again, since it has proved to be on another trip."""
        if (old := train.timing) and train.journey and train.call:
            train.timing = self._timing(train.journey, train.call, old.turned_s, old.pace_s)

    def note_stabled(self) -> None:
        """Count the trains that ended a trip long ago and have not started another."""
        for train in self._state.trains.values():
            last, journey = train.timing, train.journey
            if last and journey and self._state.now_s - last.arrival_s > LONGEST_LAYOVER_S:
                train.timing = None
                if journey.matched and self._journeys.is_over(journey):
                    self._score_chain(last, None)

    @property
    def _hour(self) -> float:
        return self._hour_at(self._state.now_s)

    def _timing(
        self, journey: Journey, call: Call, turned_s: float | None, pace_s: float
    ) -> Timing:
        time_s = call.arrival_s - journey.origin_s - journey.shift_s
        off_s = self._journeys.plan(journey).time_outside_call_s(journey.index, time_s)
        return Timing(
            *(journey.plan_id, journey.origin_s, journey.matched, journey.index),
            station_id=self._line.network.station_of[call.stop_id],
            arrival_s=call.arrival_s,
            delay_s=call.slip_s - journey.shift_s,
            turned_s=turned_s,
            pace_s=pace_s,
            # A train may stay at its last stop for long, so a report there may not be its arrival.
            off_s=0.0 if call.is_last else max(off_s, 0.0) if call.is_stand else off_s,
        )

    def _ended_at(self, last: Timing, station_id: str, call: Call) -> Timing | None:
        """The train's call that ended its last trip at this station, if it has just turned here."""
        if last.station_id == station_id:
            return last if last.departure_s is None else None
        pattern = self._line.network.pattern_of[last.plan_id]
        end = len(pattern.platforms) - 1
        if pattern.platforms[end][0] != station_id or end - last.index > _MOST_UNREPORTED:
            return None
        # Many feeds report a train at its terminal only under its next trip.
        dwells_s, runs_s = self.pattern_times(pattern, last.index)
        due_s = (last.departure_s or last.arrival_s + dwells_s[0]) + sum(runs_s) + sum(dwells_s[1:])
        arrival_s = min(call.arrival_s, due_s + _UNREPORTED_LATE_S)
        if arrival_s == call.arrival_s:
            self._learn_since(last, end, arrival_s, last.delay_s)
        return replace(last, arrival_s=arrival_s, turned_s=None)

    def _learn_since(self, last: Timing, index: int, arrival_s: float, delay_s: float) -> None:
        """Learn dwells and runs from a train's call `last`, and its arrival at the stop `index`."""
        pattern = self._line.network.pattern_of[last.plan_id]
        dwells_s, runs_s = self.pattern_times(pattern, last.index, index)
        was_kept = (last.commanded_s or 0.0) > last.arrival_s + self._longest_dwell_s(pattern, last)
        if last.departure_s is not None:
            if last.index == 0:
                self._learn_departure(last, last.departure_s)
            elif not was_kept:
                self._add_on(Quantity.DWELL, pattern, last.index, last.departure_s - last.arrival_s)
            left_s = last.departure_s
        elif last.index and not was_kept:
            left_s = last.arrival_s + dwells_s[0]
        else:
            return
        # Where stops went unreported, the sections between share the difference.
        excess_s = (arrival_s - left_s - sum(runs_s) - sum(dwells_s[1:])) / len(runs_s)
        for section, run_s in enumerate(runs_s, last.index):
            self._add_on(Quantity.RUN, pattern, section, run_s + excess_s)
        if len(runs_s) == 1 and last.index and not was_kept:
            error_s = arrival_s - last.arrival_s - dwells_s[0] - runs_s[0]
            self._add(Quantity.RUN_ERROR, "", abs(error_s))
            key, _ = self._on_pattern(Quantity.RUN, pattern)[last.index]
            slowness.note_section(self._state.learned, key, last, error_s)
        if len(runs_s) == 1 and last.index and not was_kept and self._line.has_ato:
            if last.matched and last.delay_s > _HURRYING_S:
                self._add(Quantity.RECOVERY, "", last.delay_s - delay_s)
            if last.departure_s and last.commanded_s:
                self._add(Quantity.DWELL_OVERRUN, "", last.departure_s - last.commanded_s)
                self._add(Quantity.RUN_OVERRUN, "", arrival_s - left_s - last.commanded_run_s)
        if len(runs_s) == 1 and last.commanded_s and self._line.has_ato:
            self._learn_overrun(
                pattern, last.index, arrival_s - last.commanded_s - last.commanded_run_s
            )

    def _learn_overrun(self, pattern: Pattern, index: int, sample_s: float) -> None:
        key, _ = self._on_pattern(Quantity.LOCAL_OVERRUN, pattern)[index]
        estimate = self._estimate(Quantity.LOCAL_OVERRUN, key, 0.0)
        error_s = sample_s - self.overrun_s(pattern, index)
        error_s = min(max(error_s, -_LOCAL_REACH_S), _LOCAL_REACH_S)
        estimate.add(estimate.at(self._hour) + error_s, self._hour)

    def _longest_dwell_s(self, pattern: Pattern, timing: Timing) -> float:
        return self._line.stops[pattern.trip.stop_ids[timing.index]].dwell_max_s + 0.1

    def _learn_departure(self, first: Timing, departure_s: float) -> None:
        """Learn from a trip's first call how late trains leave, and how quickly they can turn."""
        station_id = first.station_id
        if self._line.dispatch is None or first.commanded_s is None:
            if first.turned_s and not first.matched:
                self._add(Quantity.LAYOVER, station_id, departure_s - first.turned_s)
            return
        turn_s = self.usual_s(Quantity.TURN, station_id)
        delay_s = self.usual_s(Quantity.START_DELAY, station_id)
        if first.turned_s and first.commanded_s - first.turned_s < turn_s + _NEARLY_AT_ONCE_S:
            took_s = departure_s - delay_s - first.turned_s
            self._add(Quantity.TURN, station_id, max(took_s, self._line.regulation.turn_back_s))
        else:
            self._add(Quantity.START_DELAY, station_id, max(departure_s - first.commanded_s, 0.0))

    def _learn_start(
        self, ended: Timing | None, journey: Journey, call: Call, station_id: str
    ) -> None:
        """Learn layovers and blocks from a trip's start. `ended` is the last trip's call there."""
        if ended:
            known = self._state.learned.renumbering_s
            faded_s = _FADING * known.get(station_id, _FIRST_RENUMBERING_S)
            known[station_id] = min(
                max(call.arrival_s - ended.arrival_s, faded_s), LONGEST_LAYOVER_S
            )
        if ended and ended.matched:
            self._score_chain(ended, journey)
        if not journey.matched:
            return
        learned = self._state.learned
        if duties_of(self._line, self._state).comes_from_depot(journey.plan_id):
            learned.depot_share += ((ended is None) - learned.depot_share) / _SHARE_MEMORY
        if ended:
            self._add(Quantity.LAYOVER, station_id, call.planned_departure_s - ended.arrival_s)

    def _score_chain(self, ended: Timing, then: Journey | None) -> None:
        """Record whether the timetable was right about what the train did after its trip."""
        learned = self._state.learned
        planned = duties_of(self._line, self._state).next_trip.get(ended.plan_id)
        if planned is None:
            learned.depot_share += ((then is None) - learned.depot_share) / _SHARE_MEMORY
        else:
            is_right = then is not None and then.matched and then.plan_id == planned.id
            learned.block_share += (is_right - learned.block_share) / _SHARE_MEMORY

    def _prior_s(self, quantity: Quantity, station_id: str) -> float:
        if quantity is Quantity.LAYOVER:
            return duties_of(self._line, self._state).layover_s(station_id)
        if quantity is Quantity.TURN:
            return self._line.regulation.turn_back_s
        return self._table_recovery_s if quantity is Quantity.RECOVERY else 0.0

    def _add(self, quantity: Quantity, station_id: str, sample_s: float) -> None:
        key, prior_s = estimate_key(quantity, station_id), self._prior_s(quantity, station_id)
        if quantity is Quantity.LAYOVER:
            sample_s = min(max(sample_s, self._line.regulation.turn_back_s), LONGEST_LAYOVER_S)
            self._estimate(quantity, key, prior_s).add(sample_s, self._hour, _LAYOVER_SPREAD)
        else:
            self._estimate(quantity, key, prior_s).add(_bounded(sample_s, prior_s), self._hour)

    def _add_on(self, quantity: Quantity, pattern: Pattern, index: int, sample_s: float) -> None:
        key, table_s = self._on_pattern(quantity, pattern)[index]
        self._estimate(quantity, key, table_s).add(
            max(_bounded(sample_s, table_s), 0.0), self._hour
        )

    def _estimate(self, quantity: Quantity, key: str, prior_s: float) -> Estimate:
        if key not in self._estimates:
            self._estimates[key] = Estimate(Mean(prior_s, _PRIOR_SAMPLES.get(quantity, 0)))
        return self._estimates[key]


def _keys_and_table_s(quantity: Quantity, pattern: Pattern) -> list[tuple[str, float]]:
    """The key of each dwell or each run of the pattern, and what the fixed table gives for it."""
    trip = pattern.trip
    keys = [estimate_key(quantity, at[0], then[0]) for at, then in pairwise(pattern.platforms)]
    if quantity is Quantity.DWELL:
        return list(zip(keys, map(sub, trip.departures_s, trip.arrivals_s), strict=False))
    return list(zip(keys, map(sub, trip.arrivals_s[1:], trip.departures_s), strict=True))


def _bounded(sample_s: float, prior_s: float) -> float:
    return min(max(sample_s, prior_s - _MOST_BELOW_S), prior_s + _MOST_ABOVE_S)
