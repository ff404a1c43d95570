import math

import numpy as np
import pytest

from regulator.line.physics.running import SpeedCurve
from regulator.planning.capacity.headway import Signalling, headway_s
from tests.support.lines import imported, write_line
from tests.support.needs import shared_data


def trapezium(length_m=2000, top_ms=20):
    """A run that accelerates and brakes at 1 m/s²."""
    total_s = length_m / top_ms + top_ms
    times_s = np.linspace(0, total_s, 12_001)
    speeds_ms = np.minimum(top_ms, np.minimum(times_s, total_s - times_s))
    steps_m = (speeds_ms[1:] + speeds_ms[:-1]) / 2 * np.diff(times_s)
    return SpeedCurve(np.append(0, steps_m.cumsum()), speeds_ms * 3.6, times_s)


def test_the_headway_matches_the_closed_form_for_steady_rates():
    signalling = Signalling(train_length_m=120, braking_ms2=1, overlap_m=42, reaction_s=5)
    to_brake_s, to_clear_s = 20, math.sqrt(2 * (120 + 42))
    found_s = headway_s(trapezium(), 30, trapezium(), signalling)
    assert found_s == pytest.approx(to_brake_s + 30 + to_clear_s + 5, abs=0.05)


def test_a_line_gets_all_ten_methods_and_its_passengers_an_hour(cli):
    data = cli("plan", "capacity", "line5", "--json").json
    line = data["line"]
    assert all(method["trains_per_day"] > 0 for method in data["methods"].values())
    assert 70 < line["min_headway_s"] < 100
    assert line["passengers_per_hour"] == pytest.approx(3600 / line["min_headway_s"] * 1502, 1e-3)
    assert data["methods"]["spanish"]["trains_per_day"] == pytest.approx(
        86_400 / line["min_headway_s"], 1e-3
    )


def test_a_term_can_be_set_for_a_line(cli, tmp_path):
    line = write_line(tmp_path)
    usual, slow = (
        cli("plan", "capacity", line, f"--set=reaction_s={reaction_s}", "--json").json["line"]
        for reaction_s in (5, 25)
    )
    assert slow["min_headway_s"] == pytest.approx(usual["min_headway_s"] + 20)


def write_log(path, held_s, *, trips=True, departures=True):
    """A train shuttles from A to D, 100 s a section, held at C going out by each of `held_s`.

    It lays over at each end for a time that is never the same.
    """
    lines = ["trip_id_performed,vehicle_id,stop_id,actual_arrival_time,actual_departure_time"]
    now_s = 1_700_020_000
    for number, hold_s in enumerate(held_s):
        for stops in ("ABC", "DCB"):
            for stop in stops:
                dwell_s = 20 + {"ABCC": hold_s}.get(stops + stop, 0) + (stop in "AD") * 7 * number
                trip = f"{number}{stops}" if trips else ""
                lines.append(f"{trip},1,{stop},{now_s},{now_s + dwell_s if departures else ''}")
                now_s += dwell_s + 80
            if trips:
                lines.append(f"{number}{stops},1,{'D' if stops == 'ABC' else 'A'},{now_s},")
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize("trips", [True, False])
def test_an_undisturbed_day_has_a_factor_of_one_whatever_its_layovers(cli, tmp_path, trips):
    log = write_log(tmp_path / "log.csv", [0] * 25, trips=trips)
    assert (
        cli("plan", "capacity", "example", "--log", log, "--json").json["measured"]["factor"] == 1
    )


@pytest.mark.parametrize("departures", [True, False])
def test_time_lost_becomes_the_factor_and_replaces_each_methods_own(cli, tmp_path, departures):
    log = write_log(tmp_path / "log.csv", [0] * 22 + [-10, 125, 500], departures=departures)
    data = cli("plan", "capacity", "example", "--log", log, "--json").json
    assert data["measured"]["factor"] == 100 / (100 + 625 / 25)
    measured = {name: method["measured_trains_per_day"] for name, method in data["methods"].items()}
    assert measured["spanish"] == 0.8 * 360
    assert measured["american"] == round(0.8 * 1440 / 3.5, 2)
    assert measured["uic_405"] == round(0.8 * 1440 / (4 * 1.67), 2)
    assert measured["japanese"] == round(0.8 * (1440 - 180) / 4.875, 2)


def test_on_a_line_time_lost_is_set_against_the_minimum_headway(cli, tmp_path):
    log = write_log(tmp_path / "log.csv", [0] * 24 + [1250])
    data = cli("plan", "capacity", write_line(tmp_path / "line"), "--log", log, "--json").json
    least_s = data["line"]["min_headway_s"]
    assert data["measured"]["factor"] == pytest.approx(least_s / (least_s + 50), abs=0.01)


def test_a_log_of_another_line_or_of_too_few_trains_is_refused(cli, tmp_path):
    other = cli("plan", "capacity", "line5", "--log", write_log(tmp_path / "a.csv", [0] * 25))
    short = cli("plan", "capacity", "example", "--log", write_log(tmp_path / "b.csv", [0] * 5))
    assert "a.csv: no section of this line has 20 timed runs" in other.err
    assert "b.csv: no pair of consecutive stops has 20 timed runs" in short.err


def test_the_blue_lines_real_day_gives_a_measured_factor(cli):
    log = shared_data("mbta/stop_visits_2024-02-07.csv")
    data = cli("plan", "capacity", imported("blue"), "--log", log, "--json").json
    measured = data["measured"]
    assert measured["factor"] == pytest.approx(0.79, abs=0.02)
    assert (measured["days"], len(measured["sections"])) == (1, 20)
    # Wood Island's outbound platform is never reported.
    assert measured["unmeasured_sections"] == [
        *("Airport to Wood Island", "Wood Island to Orient Heights")
    ]
    assert "with measured factor" in cli("plan", "capacity", imported("blue"), "--log", log).out
