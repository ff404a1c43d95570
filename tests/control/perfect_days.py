"""Days on which nothing goes wrong, in closed loop with dispatch, over drawn lines and oddities.

`python -m tests.control.perfect_days RUNS [FIRST_SEED]` runs as many as you like. Trains obey
exactly, and keep to the timetable at a call that gets no command.
"""

import heapq
import random
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count
from pathlib import Path

from regulator.control.controller import Controller
from regulator.control.messages import Position
from regulator.control.orders import Order
from regulator.files.clock import clock_text
from regulator.formats.line_folder import load_line
from tests.support.core import MIDNIGHT_S
from tests.support.lines import write_line

DAYS_A_LINE = 20
SERVICE_S = 3600
MOST_OFF_S = 45
DAY_S = 86_400
FEED_ODDITIES = (
    *("feed outage", "lost reports", "last stop unreported", "a stop unreported"),
    *("a train falls silent", "coupled units", "no directions", "next trip named early"),
)


@dataclass(eq=False)
class Trip:
    id: str
    direction_id: int
    stop_ids: list
    arrivals_s: list  # epoch times
    departures_s: list
    train: int = 0
    then: "Trip | None" = None
    is_first: bool = True


def draw_trips(rng, has_platforms, start_s):
    stations = "ABCDEFGHI"[: rng.randint(5, 9)]
    headway_s, uneven = rng.choice([180, 240, 300, 420, 600]), rng.choice([0, 0, 0.2])
    runs_s = [rng.randint(76, 90) for _ in stations]
    stand_at, stand_s = (
        rng.choice(stations[1:-1]),
        min(rng.choice([20, 20, 20, 150, 300]), headway_s // 2),
    )
    depot_at = rng.choice([None, None, stations[-2]])  # where every third trip ends
    trips = []
    for direction_id, offset_s in enumerate([0, rng.randrange(headway_s)]):
        for number in range(SERVICE_S // headway_s):
            way = stations[::-1] if direction_id else stations
            if depot_at and not direction_id and number % 3 == 2:
                way = way[: way.index(depot_at) + 1]
            time_s = start_s + offset_s + round(headway_s * (number + uneven * (number % 2)))
            arrivals_s, departures_s = [time_s], [time_s]
            for station in way[1:]:
                arrivals_s.append(
                    departures_s[-1] + runs_s[stations.index(station) - 1 + direction_id]
                )
                dwell_s = stand_s if station == stand_at else 20
                departures_s.append(arrivals_s[-1] + dwell_s * (station != way[-1]))
            stop_ids = [f"{each}{direction_id}" if has_platforms else each for each in way]
            name = f"{'EW'[direction_id]}{number}"
            trips.append(Trip(name, direction_id, stop_ids, arrivals_s, departures_s))
    return stations, sorted(trips, key=lambda trip: trip.departures_s[0])


def chain(trips, layover_s):
    """Gives each trip the train that has waited longest, or else a new one."""
    ended, numbers = [], count()
    for trip in trips:
        waiting = [
            each
            for each in ended
            if each.then is None and each.stop_ids[-1][0] == trip.stop_ids[0][0]
            if layover_s <= trip.departures_s[0] - each.arrivals_s[-1] < 1200
        ]
        before = min(waiting, key=lambda each: each.arrivals_s[-1], default=None)
        trip.train, trip.is_first = before.train if before else next(numbers), before is None
        if before:
            before.then = trip
        ended.append(trip)


@lru_cache(2)
def draw_line(seed):
    """The line, its trips on Tuesday 4 March 2025, and what its calendar says of that day."""
    rng = random.Random(f"line {seed}")
    has_platforms, has_blocks = rng.random() < 0.6, rng.random() < 0.5
    calendar = rng.choice(["right", "right", "right", "holiday", "lapsed"])
    # The hours span the turn of the feed's service day, or of the regulator's, or neither.
    start_h, turn_h = rng.choice([(8, 0), (8, 0), (2.5, 4), (3.5, 4), (2.5, 0), (-0.5, 0)])
    stations, trips = draw_trips(rng, has_platforms, MIDNIGHT_S + start_h * 3600)
    chain(trips, layover_s := rng.choice([120, 180, 300]))
    services = {"real": ("", 0)} | ({"other": ("o", 130)} if calendar == "holiday" else {})
    tables = {"trips_table": [("route_id", "service_id", "trip_id", "direction_id", "block_id")]}
    tables["stop_times"] = [
        ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time")
    ]
    for service, (mark, later_s) in services.items():
        for trip in trips:
            block = f"{mark}{trip.train}" if has_blocks else ""
            tables["trips_table"].append(("R", service, mark + trip.id, trip.direction_id, block))
            origin_s = MIDNIGHT_S - DAY_S * (trip.departures_s[0] < MIDNIGHT_S + turn_h * 3600)
            calls = zip(trip.stop_ids, trip.arrivals_s, trip.departures_s, strict=True)
            tables["stop_times"] += [
                (mark + trip.id, n, at, *(clock_text(s - origin_s + later_s) for s in times_s))
                for n, (at, *times_s) in enumerate(calls)
            ]
    days = {"real": "0,0,0,0,0,1,1", "other": "1,1,1,1,1,0,0"} if calendar == "holiday" else {}
    last_year = 2024 if calendar == "lapsed" else 2030
    tables["calendar"] = (
        "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    ) + "".join(
        f"{name},{days.get(name, '1,1,1,1,1,1,1')},20240101,{last_year}1231\n" for name in services
    )
    tables["stops"] = [
        ("stop_id", "stop_name", "stop_lat", "stop_lon", "location_type", "parent_station")
    ]
    for place, name in enumerate(stations):
        tables["stops"].append((name, f"Stop {name}", place / 111.195, 10, int(has_platforms), ""))
        for way in (0, 1) if has_platforms else ():
            tables["stops"].append(
                (f"{name}{way}", f"Platform {way}", place / 111.195, 10, 0, name)
            )
    ends = ("C0", "C1") if has_platforms else ("C", "C")
    settings = '[dispatch]\n[[turn_backs]]\nfrom_stop_id = "{}"\nto_stop_id = "{}"\n'.format(*ends)
    settings = f"regulation.turn_back_s = {layover_s}\n{settings}"
    with tempfile.TemporaryDirectory() as folder:
        return load_line(write_line(Path(folder), settings, **tables)), trips, calendar


@dataclass
class Train:
    number: int
    name: str
    trip: Trip
    index: int = 0
    is_standing: bool = True
    since_s: float = 0.0
    told: dict = field(default_factory=dict)  # by the stop's index


class Day:
    def __init__(self, seed):
        self.line, self.trips, calendar = draw_line(seed // DAYS_A_LINE)
        self.rng = rng = random.Random(seed)
        self.first_s = self.trips[0].departures_s[0]
        self.odd = odd = {calendar} - {"right"}
        chances = {"no trip ids": 0.25, "an id for each trip": 0.25, "spare": 0.3, "stuck": 0.25}
        chances |= {"wrong trip id": 0.3, "feed starts late": 0.3, "stabled trains report": 0.2}
        odd |= {name for name, chance in chances.items() if rng.random() < chance}
        if calendar == "holiday":  # only trip ids can show which service is being run
            odd.discard("no trip ids")
        self.period_s, self.reports_changes = rng.choice([(10, 0), (30, 0), (30, 1), (0, 1)])
        self.heard_from_s = self.first_s + (
            rng.uniform(600, 1500) if "feed starts late" in odd else -999
        )
        self.renumbered_share = rng.choice([0, 0.3, 0.9])
        self.wrong_ids = {rng.choice(self.trips): rng.choice(self.trips).id for _ in range(2)}
        self.stuck_trip = rng.choice(self.trips[: len(self.trips) // 2])
        self.stuck, self.stuck_s = None, rng.choice([100, 600, 9999])
        self.sticks_at = rng.randrange(1, len(self.stuck_trip.stop_ids) - 1), rng.random() < 0.5
        self.keeps_timestamp = rng.random() < 0.3
        self.controller = Controller(
            self.line, rng.choice(["fuzzy", "fuzzy", "fixed", "timetable"])
        )
        odd |= {name for name in FEED_ODDITIES if rng.random() < 0.12}
        self.outage_s = self.first_s + rng.uniform(300, 2400), rng.choice([90, 250, 600])
        self.silent_trip, self.unreported_id = rng.choice(self.trips), rng.choice("BCD")
        self.trains, self.by_id, self.faults = {}, {}, []
        self.queue, self.numbers, self.now_s = [], count(), 0.0

    def at(self, time_s, action, *arguments):
        heapq.heappush(self.queue, (time_s, next(self.numbers), action, arguments))

    def play(self):
        for trip in self.trips:
            if trip.is_first:
                self.at(
                    trip.departures_s[0] - self.rng.uniform(45, 120), self.begin, trip.train, trip
                )
        end_s = max(trip.arrivals_s[-1] for trip in self.trips)
        for time_s in range(int(self.first_s) - 300, int(end_s), self.period_s or DAY_S):
            self.at(time_s, self.poll)
        self.at(self.heard_from_s, self.poll)  # as a broker gives retained messages
        if "spare" in self.odd:
            self.park_a_spare(end_s)
        while self.queue:
            self.now_s, _, action, arguments = heapq.heappop(self.queue)
            action(*arguments)
        return self

    def park_a_spare(self, end_s):
        rng, trip = self.rng, self.rng.choice(self.trips)
        # With no trip ids, a spare at a first stop looks just like the next trip's train.
        stop_id = rng.choice(trip.stop_ids["no trip ids" in self.odd : -1])
        from_s = self.first_s + rng.uniform(-600, 2400)
        for time_s in range(int(from_s), int(end_s), 30):
            report = Position(time_s, stop_id, "STOPPED_AT", None, trip.direction_id)
            self.at(time_s, self.send, "spare", report)
        if rng.random() < 0.3:
            self.at(from_s + 60, self.send, "", Order("it", "desk", "exclude", train_id="spare"))

    def begin(self, number, trip):
        name = trip.id if "an id for each trip" in self.odd else f"V{number}"
        self.trains[number] = Train(number, name, trip, since_s=self.now_s)
        self.stand(self.trains[number], trip.departures_s[0])

    def swap_trips(self, train):
        """With no trip ids, nothing says which of two trains at a first stop runs which trip."""
        for other in self.trains.values():
            is_beside = other.index == 0 and other.trip.stop_ids[0] == train.trip.stop_ids[0]
            if is_beside and abs(other.trip.departures_s[0] - self.now_s) <= MOST_OFF_S:
                train.trip, other.trip = other.trip, train.trip

    def stand(self, train, until_s):
        self.report_change(train)
        self.at(self.now_s, self.leave, train, train.index, until_s)

    def leave(self, train, index, untold_s):
        if train.index != index or not train.is_standing:
            return
        command = train.told.get(index)
        leaves_s = command.depart_s if command else untold_s
        if self.now_s < leaves_s:
            self.at(leaves_s, self.leave, train, index, untold_s)
            return
        if index == 0 and "no trip ids" in self.odd:
            self.swap_trips(train)
        trip = train.trip
        if index == 0 and abs(off_s := self.now_s - trip.departures_s[0]) > MOST_OFF_S:
            self.faults.append(f"{trip.id} started {off_s:+.0f} s from its time")
        run_s = command.run_s if command else trip.arrivals_s[index + 1] - trip.departures_s[index]
        train.index, train.is_standing = index + 1, False
        self.report_change(train)
        self.at(self.now_s + run_s, self.arrive, train)

    def arrive(self, train):
        trip, train.is_standing = train.trip, True
        if train.index < len(trip.stop_ids) - 1:
            return self.stand(train, max(trip.departures_s[train.index], self.now_s + 10))
        self.report_change(train)
        if trip.then:
            spare_s = max(trip.then.departures_s[0] - self.now_s - 60, 0)
            self.at(
                self.now_s + 1 + self.renumbered_share * spare_s,
                self.begin,
                train.number,
                trip.then,
            )
        elif "stabled trains report" not in self.odd:
            self.at(self.now_s + 40, self.trains.pop, train.number)
        return None

    def poll(self):
        for train in list(self.trains.values()):
            self.report(train)

    def report_change(self, train):
        if self.reports_changes:
            self.report(train)

    def report(self, train):
        trip, trip_id, train_id = train.trip, train.trip.id, train.name
        is_new = train.index == 0 and self.now_s < train.since_s + 30
        if "wrong trip id" in self.odd and is_new and trip in self.wrong_ids:
            trip_id = self.wrong_ids[trip]
            self.at(train.since_s + 30, self.report_change, train)
        status = "STOPPED_AT" if train.is_standing else "IN_TRANSIT_TO"
        stop_id, is_last = trip.stop_ids[train.index], train.index == len(trip.stop_ids) - 1
        if "next trip named early" in self.odd and is_last and trip.then and not train.is_standing:
            trip_id = trip.then.id
        trip_id = None if "no trip ids" in self.odd else trip_id
        is_implied = "no directions" in self.odd and (trip_id or len(stop_id) > 1)
        report = Position(
            self.now_s, stop_id, status, trip_id, None if is_implied else trip.direction_id
        )
        is_known = (
            self.now_s > self.heard_from_s + 300
        )  # else it looks parked, and its trips cancelled
        if "stuck" in self.odd and trip is self.stuck_trip and is_known and not self.stuck:
            self.stuck = (
                (train_id, report) if (train.index, train.is_standing) == self.sticks_at else None
            )
        if (
            self.stuck
            and self.stuck[0] == train_id
            and self.now_s < self.stuck[1].timestamp + self.stuck_s
        ):
            old = self.stuck[1]
            time_s = old.timestamp if self.keeps_timestamp else self.now_s
            report = Position(time_s, old.stop_id, old.status, old.trip_id, old.direction_id)
        if self.is_unreported(train, report):
            return
        has_units = "coupled units" in self.odd and trip_id
        for unit_id in (train_id, f"{train_id}b") if has_units else (train_id,):
            self.by_id[unit_id] = train
            self.send(unit_id, report)

    def is_unreported(self, train, report):
        (from_s, length_s), last = self.outage_s, len(train.trip.stop_ids) - 1
        is_along = 0 < train.index < last
        missing = {
            "feed outage": from_s < self.now_s < from_s + length_s,
            "lost reports": self.period_s and self.rng.random() < 0.1,
            "last stop unreported": train.index == last and train.is_standing,
            "a stop unreported": is_along and report.stop_id[0] == self.unreported_id,
            "a train falls silent": train.trip is self.silent_trip and train.index > 1,
        }
        return any(missing.get(name) for name in self.odd)

    def send(self, subject_id, message):
        if self.now_s < self.heard_from_s:
            return
        outcome = self.controller.handle(subject_id, message, self.now_s)
        self.faults += [
            f"{each.train_id} was recommended a turn" for each in outcome.recommendations
        ]
        for command in outcome.commands:
            train = self.by_id.get(command.train_id)
            onward = train.trip.stop_ids[train.index : -1] if train and train.is_standing else []
            if onward[:1] == [command.stop_id]:
                if train.index and command.is_timed:
                    self.faults.append(f"{train.trip.id} was held at {command.stop_id}")
                train.told[train.index] = command
                self.at(max(command.depart_s, self.now_s), self.leave, train, train.index, 0)


def simulate(seeds):
    """Returns how often each oddity came, and the faults by seed."""
    oddities, faults = Counter(), {}
    for seed in seeds:
        day = Day(seed).play()
        oddities.update(day.odd)
        if day.faults:
            faults[seed] = sorted(day.odd), day.faults[:3]
    return oddities, faults


def main(runs, first=0):
    batches = [range(at, min(at + 100, first + runs)) for at in range(first, first + runs, 100)]
    oddities, faults = Counter(), {}
    with ProcessPoolExecutor() as pool:
        for more_oddities, more_faults in pool.map(simulate, batches):
            oddities.update(more_oddities)
            faults |= more_faults
    print(f"{runs} days, {len(faults)} with faults: {dict(oddities)}")
    for seed in list(faults)[:60]:
        print(seed, *faults[seed])
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
