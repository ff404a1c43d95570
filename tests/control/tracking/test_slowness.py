"""What the forecast makes of a section that is slow just now, and of a slow train."""

import random

import pytest

from regulator.control.state import Learned, Timing
from regulator.control.tracking import slowness
from tests.support.dispatch import STOPS, Service, dispatched_line, train_of


def learned_from(excess_s):
    """After 300 trips of eight trains over ten sections. Returns each train's timing too."""
    learned, rng = Learned(), random.Random(0)
    timings = [Timing("", 0.0, True, 0, "", 0.0, 0.0, None) for _ in range(8)]
    for trip in range(300):
        for section in range(10):
            sample_s = excess_s(trip, section) + rng.gauss(0, 5)
            slowness.note_section(learned, str(section), timings[trip % 8], sample_s)
    return learned, timings


def test_where_delays_are_pure_chance_almost_nothing_is_added():
    learned, timings = learned_from(lambda trip, section: 0)
    assert max(abs(slowness.of_section_s(learned, str(n))) for n in range(10)) < 1
    assert max(abs(slowness.of_train_s(learned, each)) for each in timings) < 1


def test_where_slow_spells_last_a_slow_section_is_expected_to_stay_slow():
    learned, _ = learned_from(lambda trip, section: 20 * ((trip // 20 + section) % 2))
    assert slowness.of_section_s(learned, "1") > 12 > 5 > slowness.of_section_s(learned, "0")


def test_one_long_incident_counts_as_a_short_one():
    def expected_s(incident_s):
        learned, _ = learned_from(lambda trip, _: incident_s if trip == 299 else trip // 20 % 2 * 9)
        return slowness.of_section_s(learned, "0")

    assert expected_s(900) == expected_s(100) > expected_s(0)


def test_a_train_that_has_been_slow_on_every_section_is_forecast_to_go_on_so():
    core = Service(dispatched_line(table=""))
    for trip in {trip for trip, _ in core.reports if train_of(trip) == "T0"}:
        for stop_id in STOPS[1:-1]:
            core.delay(trip, stop_id, 12)
    trips = core.run_until(5420).controller.forecast().trips
    took_s = {
        trip.train_id: trip.departures_s[-1] - trip.departures_s[0]
        for trip in trips
        if trip.pattern.trip.direction_id and len(trip.departures_s) == 7 and not trip.train
    }
    assert took_s["T0"] > took_s["T1"] + 10
    assert took_s["T1"] == pytest.approx(600, abs=15)
