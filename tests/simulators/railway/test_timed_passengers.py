"""Passengers who come for a timetabled train, where trains are far apart."""

import pytest

from simulators.railway.passengers import Passengers
from simulators.scenario.arrivals import Arrivals
from simulators.scenario.draw import draw_day
from simulators.scenario.file import Scenario
from tests.support import shapes

PLATFORM = ("A", 0)


def day_with(headway_s):
    trips = {f"t{n}": (0, 28_800 + headway_s * n, "ABC") for n in range(4)}
    return draw_day(shapes.line_from(trips, ""), Scenario(format=1), 0)


def mean_wait_s(headway_s, early_s):
    """Of those who board the second and third trains, when the second leaves that early."""
    day = day_with(headway_s)
    passengers, boarded = Passengers(day), 0.0
    passengers.board(PLATFORM, day.origin_s + 28_800, 1e9)
    passengers.take_waited_s(PLATFORM)
    for time_s in (headway_s - early_s, 2 * headway_s):
        boarded += passengers.board(PLATFORM, day.origin_s + 28_800 + time_s, 1e9)[0]
    return passengers.take_waited_s(PLATFORM) / boarded


def test_at_a_short_headway_all_come_at_random():
    assert mean_wait_s(300, 0) == pytest.approx(150)
    assert mean_wait_s(300, 30) == pytest.approx(151.5)


def test_at_a_long_headway_they_wait_less_but_miss_a_train_that_leaves_early():
    assert mean_wait_s(900, 0) == pytest.approx(0.4 * 450 + 0.6 * 90)
    assert mean_wait_s(900, 30) > mean_wait_s(900, 0) + 30


def test_single_persons_come_as_the_stream_does():
    day = day_with(900)
    came_s = [Arrivals(day).time_s(PLATFORM, day.origin_s + 28_800.5 + n) for n in range(0, 900, 9)]
    in_last_minutes = sum(each > day.origin_s + 28_800 + 720 for each in came_s)
    assert in_last_minutes == pytest.approx(100 * (0.6 + 0.4 * 180 / 900), abs=1)
