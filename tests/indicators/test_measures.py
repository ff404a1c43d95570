from datetime import date
from statistics import pstdev

import pytest

from regulator.indicators.calls import CallRecord, DayOfCalls, TripRecord
from regulator.indicators.measures import measure


def trip(due_s, late_s, direction_id=0):
    """Due to leave A 100 s before it is due at B. It is `late_s` late at both."""
    times_s = due_s - 500, due_s - 100 + late_s, due_s - 120, due_s - 100
    calls = [
        CallRecord("A", "A", *times_s, left_behind=2, energy_kwh=7, regenerated_kwh=2),
        CallRecord("B", "B", due_s + late_s, None, due_s, left_behind=0.5, energy_kwh=99),
    ]
    return TripRecord("", "", direction_id, calls)


def day(*trips):
    return DayOfCalls(date(2024, 3, 5), trips)


# Planned every 300 s. The headways are 390, 180 and 390 s.
UNEVEN = day(trip(1000, 0), trip(1300, 90), trip(1600, -30), trip(1900, 60))


def test_each_measure_of_a_day_worked_out_on_paper():
    mean_wait_s = (390**2 + 180**2 + 390**2) / (2 * 960)
    assert measure(UNEVEN, 60, disturbed_s=1200)._asdict() == pytest.approx(
        {
            "excess_wait_s": mean_wait_s - 150,
            "mean_wait_s": mean_wait_s,
            "lateness_s": (90 + 60) / 4,
            "earliness_s": 30 / 4,
            "deviation_s": (90 + 30 + 60) / 4,
            "punctuality_percent": 75,
            "headway_variation": pstdev([390, 180, 390]) / 320,
            "trip_time_s": 100,
            "left_behind_passengers": 10,
            **dict.fromkeys(("journey_s", "passenger_wait_s", "ride_s"), 0),  # nobody is counted
            "recovery_s": 190,
            "energy_kwh": 28,
            "net_energy_kwh": 20,
            "fallback_commands": 0,
        }
    )


@pytest.mark.parametrize(("punctual_s", "disturbed_s"), [(60, None), (60, 1500), (90, 0.5)])
def test_recovery_takes_no_time_unless_an_unpunctual_arrival_follows_a_disturbance(
    punctual_s, disturbed_s
):
    assert measure(UNEVEN, punctual_s, disturbed_s).recovery_s == 0


def test_trains_that_go_opposite_ways_make_no_headway():
    measures = measure(day(trip(1000, 0), trip(1300, 90, direction_id=1)), 60)
    assert (measures.mean_wait_s, measures.excess_wait_s, measures.headway_variation) == (0, 0, 0)


def test_the_energy_of_every_run_is_counted():
    calls = [
        CallRecord(at, at, 100 * n, None, 100 * n, energy_kwh=n) for n, at in enumerate("ABCD", 1)
    ]
    assert measure(day(TripRecord("", "", 0, calls)), 60).energy_kwh == 1 + 2 + 3


def test_a_journey_counts_the_wait_the_ride_and_a_change_of_trains():
    def call(stop_id, arrival_s, departure_s=None, **counts):
        return CallRecord(stop_id, stop_id, arrival_s, departure_s, arrival_s, **counts)

    # Ten wait 60 s and board. Four get off at B, and six are put off at C to wait 200 s.
    turned = [
        call("A", 0, 0, boarded=10, load=10, waited_passenger_s=600),
        call("B", 100, 120, alighted=4, load=6),
        call("C", 200, put_off=6),
    ]
    following = [
        call("C", 380, 400, boarded=6, load=6, waited_passenger_s=1200),
        call("D", 450, alighted=6),
    ]
    measures = measure(day(*(TripRecord("", "", 0, calls) for calls in (turned, following))), 60)
    assert measures.passenger_wait_s == pytest.approx(180)
    assert measures.ride_s == pytest.approx((4 * 100 + 6 * 250) / 10)
    assert measures.journey_s == pytest.approx(370)
