import pytest

from tests.support.core import CoreDriver, command, due_s, small_line


def test_the_gaps_are_measured_against_the_timetable():
    core = CoreDriver(strategy="fixed")
    core.calls(0, "D", late_s=10)
    core.calls(2, "A")
    situation = core.calls(1, "D", late_s=40).situation
    assert situation.gap_ahead_s == pytest.approx(30, abs=2)
    assert situation.gap_behind_s == pytest.approx(-40, abs=3)
    assert situation.ahead.planned_s == situation.behind.planned_s == 200


def test_a_train_stuck_behind_opens_the_gap_before_it_moves_again():
    core = CoreDriver(strategy="fixed")
    core.calls(1, "B")
    core.calls(1, "B", late_s=95)
    assert core.calls(0, "E").situation.gap_behind_s > 75


def test_silence_makes_no_train_later():
    core = CoreDriver(strategy="fixed")
    core.calls(1, "B")
    assert core.calls(0, "E").situation.gap_behind_s == pytest.approx(0, abs=2)


def test_a_silent_train_stops_steering_its_neighbours():
    core = CoreDriver(small_line("[regulation]\nposition_stale_s = 100"))
    core.calls(0, "C", late_s=60)
    assert core.calls(1, "C").situation.ahead is None


def test_an_excluded_train_gets_the_fixed_table_and_steers_no_one():
    core = CoreDriver()
    core.order("exclude", train_id="T0")
    assert command(core.calls(0, "C", late_s=90)).strategy == "fixed"
    assert core.calls(1, "C").situation.ahead is None


def test_unknown_trips_aim_for_even_gaps_whatever_the_timetable_says():
    core = CoreDriver(strategy="fixed")
    core.stops("front", "D", 0, "x1", direction=0)
    core.stops("rear", "B", 60, "x2", direction=0)
    situation = core.stops("middle", "D", 100, "x3", direction=0).situation
    assert (situation.gap_ahead_s, situation.gap_behind_s) == pytest.approx((-30, 30), abs=4)


def flow_seen(core, at=None):
    situation = core.stops("T0", "C", at or due_s(0, "C"), "out0").situation
    return round(situation.flow_percent), situation.flow_source


def test_without_flow_the_usual_demand_is_used_and_why_says_so():
    assert command(CoreDriver().calls(0, "C")).why["flow_source"] == "usual demand"


def test_a_percent_is_used_for_its_direction_only():
    core = CoreDriver()
    core.flow("C", 170, percent=80, direction_id=0)
    core.flow("C", 171, percent=5, direction_id=1)
    assert flow_seen(core) == (80, "measured")


def test_stale_flow_falls_back_to_the_usual_demand():
    core = CoreDriver()
    core.flow("C", -200, percent=80)
    assert flow_seen(core) == flow_seen(CoreDriver())


def test_an_older_flow_does_not_replace_a_newer():
    core = CoreDriver()
    core.flow("C", 170, percent=80)
    assert core.flow("C", 160, percent=10).rejected.reason == "out_of_order"
    assert flow_seen(core) == (80, "measured")


def test_gate_counts_become_the_crowd_of_one_headway():
    core = CoreDriver()
    core.flow("C", 170, entries=45, exits=15, window_s=60, direction_id=0)
    # One passenger a second for 200 s, where 500 fill the platform.
    assert flow_seen(core) == (40, "gate counts")


def test_a_stations_gate_counts_are_shared_between_its_directions():
    core = CoreDriver()
    core.flow("C", 170, entries=60, exits=0, window_s=60)
    # Three of the five other stations lie ahead.
    assert flow_seen(core) == (24, "gate counts")
