"""Simple laws that the regulator is compared with on real days. Each stands for a controller."""

from collections import defaultdict
from statistics import median, mode
from types import SimpleNamespace

import numpy as np
from scipy.optimize import lsq_linear

from benchmarks.logged_day import REPORT_EVERY_S, TURN_S
from regulator.control.controller import Outcome
from simulators.what_if.limits import successions

_SILENT_S = 1.5 * REPORT_EVERY_S


def by_timetable(line, date):
    """Start each timetabled trip at its time, and command nothing else."""

    def regulate(train_id, position, now_s):
        trip = line.timetable.trips.get(position.trip_id)
        if trip is None or position.stop_id != trip.stop_ids[0]:
            return Outcome()
        start_s = line.timetable.day_start_s(date) + trip.departures_s[0]
        return _outcome(train_id, position, start_s)

    return regulate


class TerminalLaw:
    """Minimise Σ gap² + 0.03 Σ (d − n)² over the trains at a terminal or on their way in.

    It is told the day's median running times and layovers, and the true least turn. It has no
    limit on how early or late a trip may start.
    """

    def __init__(self, line, trips):
        self._line = line
        to_end_s, runs_s = defaultdict(list), defaultdict(list)
        for trip in trips:
            for index, platform in enumerate(trip.platforms):
                to_end_s[platform].append(trip.arrivals_s[-1] - trip.arrivals_s[index])
                if index:
                    runs_s[platform].append(trip.run_s(index - 1) - trip.offsets_s[index - 1])
        self._runs_s = {platform: median(each) for platform, each in runs_s.items()}
        self._to_end_s = {platform: median(each) for platform, each in to_end_s.items()}
        firsts = [trip.platforms[0] for trip in trips]
        self._firsts = {mode(each for each in firsts if each[1] == way) for way in (0, 1)}
        self._trains = {}
        layovers_s = defaultdict(list)
        for before, after in successions(trips):
            layovers_s[after.platforms[0][1]].append(after.departures_s[0] - before.arrivals_s[-1])
        self._layover_s = {way: median(each_s) for way, each_s in layovers_s.items()}
        self._left_s = {}

    def __call__(self, train_id, position, now_s):
        way = position.direction_id
        platform = (self._line.network.station_of[position.stop_id], way)
        train = self._trains.setdefault(train_id, SimpleNamespace(seen_s=0.0, depart_s=0.0))
        if now_s - train.seen_s > _SILENT_S:  # it has come from the depot
            train.state, train.end_s, train.at_first = None, None, False
        state, train.seen_s, train.way = (platform, position.status), now_s, way
        if state != train.state:
            if train.at_first:
                self._left_s[way], train.end_s = now_s, None
            train.state, train.at_first = state, platform in self._firsts
            if not train.at_first:
                to_go_s = self._runs_s.get(platform, 0.0) * (position.status != "STOPPED_AT")
                train.end_s = now_s + self._to_end_s[platform] + to_go_s
        if not train.at_first or way not in self._left_s:
            return Outcome()
        depart_s = train.depart_s = self._departures_s(way, now_s)[train_id]
        return _outcome(train_id, position, depart_s)

    def next_due_s(self, train_id, platform, now_s):
        """How long after that train the next one is due at the platform, if one is on its way."""
        own_s = self._trains[train_id].end_s
        ends_s = [
            max(train.depart_s, now_s) + self._to_end_s[train.state[0]]
            if train.at_first
            else train.end_s
            for other_id, train in self._trains.items()
            if other_id != train_id
            and train.way == platform[1]
            and now_s - train.seen_s < _SILENT_S
        ]
        return min((end_s - own_s for end_s in ends_s if end_s > own_s), default=None)

    def _departures_s(self, way, now_s):
        queue = sorted(
            (train.end_s or now_s - self._layover_s[way], train_id)
            for train_id, train in self._trains.items()
            if now_s - train.seen_s < _SILENT_S and (train.way == way) == train.at_first
        )
        ends_s = np.array([end_s for end_s, _ in queue]) - now_s
        count, pull = len(queue), 0.03**0.5
        rows = np.vstack([np.eye(count) - np.eye(count, k=-1), pull * np.eye(count)])
        aims_s = np.concatenate([np.zeros(count), pull * (ends_s + self._layover_s[way])])
        aims_s[0] = self._left_s[way] - now_s
        soonest_s = np.maximum(ends_s + TURN_S, -REPORT_EVERY_S)
        times_s = lsq_linear(rows, aims_s, (soonest_s, np.inf), "bvls").x
        return {
            train_id: now_s + time_s for (_, train_id), time_s in zip(queue, times_s, strict=True)
        }


class PricedLaw:
    """The terminal law's starts, and the level with the least `kWh + price · w · run_s`.

    A second is worth w = 0.5 · aboard · a + 2 · later · (a − 1). `a` is the gap ahead over the mean
    of both gaps, `aboard` the share of the trip's passengers on the section, and `later` the share
    who board further on. It is told that people travel between all pairs of stations alike.
    """

    def __init__(self, line, trips, price):
        self._line, self._price, self._starts = line, price, TerminalLaw(line, trips)
        self._trips = {trip.record.trip_id: trip for trip in trips}
        self._called_s = {}  # by platform

    def __call__(self, train_id, position, now_s):
        starts = self._starts(train_id, position, now_s).commands
        trip = self._trips.get(position.trip_id)
        if trip is None or position.status != "STOPPED_AT" or position.stop_id == trip.stop_ids[-1]:
            return Outcome(starts)
        index, count = trip.stop_ids.index(position.stop_id), len(trip.stop_ids)
        depart_s = starts[0].depart_s if starts else 0.0 if index else trip.departures_s[0]
        pairs = count * (count - 1) / 2
        aboard = (index + 1) * (count - index - 1) / pairs
        later = (count - index - 1) * (count - index - 2) / 2 / pairs
        a = self._gap_ratio(train_id, trip.platforms[index], now_s) if index else 1.0
        kwh_per_s = self._price * (0.5 * aboard * a + 2 * later * (a - 1))
        profiles = self._line.sections[trip.stop_ids[index], trip.stop_ids[index + 1]].profiles
        best = min(profiles, key=lambda each: each.energy_kwh + kwh_per_s * each.run_s)
        return _outcome(train_id, position, depart_s, best.level)

    def _gap_ratio(self, train_id, platform, now_s):
        calls = self._called_s.setdefault(platform, [])
        if not calls or calls[-1][0] != train_id:
            calls.append((train_id, now_s))
        if len(calls) < 2:
            return 1.0
        ahead_s = calls[-1][1] - calls[-2][1]
        behind_s = self._starts.next_due_s(train_id, platform, now_s)
        return 1.0 if behind_s is None else 2 * ahead_s / max(ahead_s + behind_s, 1.0)


def _outcome(train_id, position, depart_s, level=None):
    fields = {"train_id": train_id, "stop_id": position.stop_id}
    return Outcome((SimpleNamespace(**fields, depart_s=depart_s, level=level),))
