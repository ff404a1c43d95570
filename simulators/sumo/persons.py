"""SUMO's persons: when each comes to a platform and where it is going. SUMO boards them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from regulator.errors import InputError
from regulator.line.network import Platform
from simulators.scenario.arrivals import Arrivals
from simulators.scenario.day import Day, platforms_of
from simulators.sumo.layout import Layout
from simulators.sumo.simulation import STOP_LENGTH_M, passengers_a_person

_MOST_PERSONS = 500_000
_CLOSES_AFTER_S = 900.0  # passengers keep coming for this long after the last train was due
_RATE_STEP_S = 60.0
# Its multiples fall evenly in [0, 1), so groups scatter destinations no more than single people.
_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass(slots=True)
class Person:
    counted_s: float  # when it comes, and later the time up to which its wait has been counted
    origin: Platform
    destination: Platform


class Persons:
    """Counts are in passengers, of whom each person stands for several."""

    def __init__(self, sumo: ModuleType, layout: Layout, day: Day) -> None:
        self.size = passengers_a_person(day.line.train)
        self.entered = 0.0
        self._sumo = sumo
        self._layout = layout
        self._persons: list[Person] = []

    @property
    def waiting(self) -> float:
        """Once no train is left, all whom SUMO still holds."""
        return self.size * int(self._sumo.person.getIDCount())

    def enter(self, person: Person) -> None:
        self.entered += self.size
        self.put_on_platform(person)

    def put_on_platform(self, person: Person) -> None:
        name = str(len(self._persons))
        self._persons.append(person)
        start, end = map(self._layout.stop_edge, (person.origin, person.destination))
        self._sumo.person.add(name, start.id, start.length_m - STOP_LENGTH_M / 2, typeID="person")
        self._sumo.person.appendDrivingStage(name, end.id, "ANY", end.id)

    def named(self, names: Iterable[str]) -> list[Person]:
        return [self._persons[number] for number in sorted(map(int, names))]

    def waiting_for(self, platforms: Sequence[Platform]) -> list[str]:
        """Those at the first of the platforms, who are going to one of the others."""
        there = self._sumo.edge.getLastStepPersonIDs(self._layout.stop_edge(platforms[0]).id)
        return [
            name
            for name in there
            if self._persons[int(name)].destination in platforms
            and not self._sumo.person.getVehicle(name)
        ]

    def take_waited_s(self, names: Iterable[str], now_s: float) -> float:
        """The passenger-seconds that they have waited since they came, or were last counted."""
        waited_s = 0.0
        for person in self.named(names):
            waited_s += now_s - person.counted_s
            person.counted_s = now_s
        return self.size * waited_s


def draw_persons(day: Day) -> list[Person]:
    """The day's persons, who are the same under every strategy."""
    served_s: dict[Platform, dict[Platform, list[float]]] = defaultdict(lambda: defaultdict(list))
    for working in day.workings:
        platforms = platforms_of(day.line, working.trip)
        for index, origin in enumerate(platforms):
            for destination in platforms[index + 1 :]:
                served_s[origin][destination].append(
                    day.origin_s + working.trip.departures_s[index]
                )
    rng = np.random.default_rng(day.seed)
    persons: list[Person] = []
    for origin, departures_s in served_s.items():
        persons += _persons_from(day, origin, departures_s, rng, _MOST_PERSONS - len(persons))
    arrivals = Arrivals(day)
    for person in persons:
        person.counted_s = arrivals.time_s(person.origin, person.counted_s)
    return persons


def _persons_from(
    day: Day,
    origin: Platform,
    departures_s: dict[Platform, list[float]],
    rng: np.random.Generator,
    most: int,
) -> Iterator[Person]:
    """The first train to each destination finds a headway's worth, as if others had run before."""
    line, destinations = day.line, list(departures_s)
    firsts_s = [min(each) for each in departures_s.values()]
    opens_s = [first_s - line.network.headway_s(origin, first_s) for first_s in firsts_s]
    closes_s = max(map(max, departures_s.values())) + _CLOSES_AFTER_S
    times_s, passengers = _expected_passengers(day, origin, min(opens_s), closes_s)
    size = passengers_a_person(line.train)
    if passengers[-1] / size > most:
        raise InputError(
            f"--engine sumo takes at most {_MOST_PERSONS * size:,.0f} passengers on this line; "
            "shorten the scenario, or lower its demand or its crowds"
        )
    count = int(2 * passengers[-1] / size) + 20  # more than chance will bring
    is_random = any(day.workings[0].crowd_noise)
    # A person comes with every so many passengers of a Poisson stream.
    gaps = rng.gamma(size, size=count) if is_random else np.full(count, size)
    totals = gaps.cumsum() - gaps[0] * rng.random()
    came_s = np.interp(totals[totals < passengers[-1]], passengers, times_s)
    attractions = np.cumsum([line.platform_demand.attraction[each[0]] for each in destinations])
    draws = (rng.random() + _GOLDEN_RATIO * np.arange(len(came_s))) % 1
    for time_s, index in zip(
        came_s, attractions.searchsorted(draws * attractions[-1]), strict=True
    ):
        if time_s >= opens_s[index]:
            yield Person(float(time_s), origin, destinations[index])


def _expected_passengers(
    day: Day, platform: Platform, opens_s: float, closes_s: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Times, and how many should have come by each."""
    crowds = [
        each for each in day.disturbances if (each.kind, each.platform) == ("crowd", platform)
    ]
    ends_s = [time_s for crowd in crowds for time_s in (crowd.start_s, crowd.end_s)]
    times_s = np.append(np.arange(opens_s, closes_s, _RATE_STEP_S), [closes_s, *ends_s])
    times_s = np.unique(times_s.clip(opens_s, closes_s))
    middles_s = (times_s[:-1] + times_s[1:]) / 2
    hourly_per_s = day.line.platform_demand.boarding_per_s[platform]
    hours = [int(day.line.network.local_hour(time_s)) for time_s in middles_s.tolist()]
    per_s = np.array(hourly_per_s)[hours] * day.demand_factor
    for crowd in crowds:
        is_during = (crowd.start_s < middles_s) & (middles_s < crowd.end_s)
        per_s += is_during * crowd.passengers / crowd.duration_s
    return times_s, np.append(0.0, np.cumsum(per_s * np.diff(times_s)))
