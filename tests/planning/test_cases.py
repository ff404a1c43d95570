"""Small inputs that once gave an impossible or misleading result."""

from dataclasses import replace
from pathlib import Path

import pytest

from regulator.files.clock import parse_clock_s
from regulator.formats.line_folder.folder import open_folder
from regulator.formats.line_folder.importing import import_gtfs
from regulator.planning.single_track.check import timetable_faults
from regulator.planning.single_track.line_case import Request, line_case
from regulator.planning.single_track.study import plan_case
from tests.support.lines import imported, write_feed, write_line

CASES = Path(__file__).parent / "cases"


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases") / "line"
    import_gtfs(CASES / "feed", ["R"], "r", folder)
    return folder


def test_a_headway_below_the_lines_least_is_refused(cli, line):
    done = cli("plan", "injection", line, "--headway", 30)
    assert done.status == 2
    assert "a headway of 30 s is below the least headway, min_headway_s = 90" in done.err


@pytest.mark.parametrize("method", ["published", "exact"])
def test_an_entry_too_slow_for_the_headway_is_refused(cli, method):
    markers = CASES / "injection-holds-collide" / "markers.csv"
    words = ("--opening=06:00", "--headway=120", "--entry=A", "--same-entry-spacing=300")
    done = cli("plan", "injection", markers, *words, "--method", method)
    assert done.status == 2
    assert "no plan can be worked. The entries cannot pass trains quickly enough" in done.err
    assert "passes A at 06:02:00, 0 s behind" in done.err


def test_the_opening_headway_is_that_of_the_first_trips(cli, line):
    assert cli("plan", "injection", line, "--json").json["headway_s"] == 600


def test_hyderabad_opens_as_its_feed_does_and_refuses_a_slow_entry(cli):
    plan = cli("plan", "injection", imported("red"), "--json").json
    assert (plan["headway_s"], len(plan["injections"])) == (610, 10)
    assert plan["empty_running_s"] == 12_608
    words = ("--entry=Miyapur", "--headway=270", "--same-entry-spacing=300")
    assert "60 s behind train 22" in cli("plan", "injection", imported("red"), *words).err


def test_single_track_gets_its_own_cycle_as_the_headline(cli, line):
    words = ("plan", "capacity", line, "--set=tracks=1", "--set=licensing_min=1")
    data = cli(*words, "--json").json
    assert data["methods"]["spanish"]["trains_per_day"] == 240.06
    assert data["line"]["trains_per_hour"] == 10.0
    assert "10.0 trains and 15,024 passengers an hour" in cli(*words).out


def test_the_japanese_figure_is_cut_to_what_fits_with_a_warning(cli):
    mix = CASES / "japanese-over-physical" / "mix.toml"
    data = cli("plan", "capacity", mix, "--json").json
    assert data["methods"]["japanese"]["trains_per_day"] == round(1440 / (0.8 * 38), 2)
    [warning] = data["warnings"]
    assert "Japanese formula gives 80.0 trains a day on AB, where at most 47.4 fit" in warning
    assert warning in cli("plan", "capacity", mix).out


def test_first_come_first_served_goes_section_by_section(cli):
    result = cli("plan", "single-track", CASES / "fcfs-baseline", "--json").json
    baseline = result["first_come_first_served"]
    assert (baseline["objective"], baseline["held_s"], baseline["waiting_s"]) == (6660, 0, 540)
    assert result["saved"]["objective"] == 0


def test_a_train_at_a_platform_is_not_overtaken(cli):
    result = cli("plan", "single-track", CASES / "ghost-train-at-origin", "--json").json
    assert [train["arrives"] for train in result["trains"]] == ["08:11:00", "08:12:00"]
    assert (result["objective"], result["optimal"]) == (660 + 2 * 720, True)


def test_the_non_stop_study_takes_real_lengths(cli, line, tmp_path):
    assert "fitted_length_m = " in (line / "line.toml").read_text("utf-8")
    study = cli("plan", "non-stop", line, "--json", "--out", tmp_path / "phases.csv").json
    assert [section["distance_m"] for section in study["sections"]] == [1500] * 3
    rows = [row.split(",") for row in (tmp_path / "phases.csv").read_text("utf-8").splitlines()]
    own_m = [float(row[-1]) for row in rows if row[0] == "B" and row[1] != "pass"]
    assert sum(own_m) == pytest.approx(1500, abs=0.3)


def line_of(name, tmp_path):
    import_gtfs(CASES / name, ["R"], "r", tmp_path / "line")
    return tmp_path / "line"


@pytest.mark.parametrize("flags", [("--block", "Ash", "Dale"), ("--headway", 120)], ids=str)
def test_a_train_turns_before_it_leaves_on_its_next_trip(cli, tmp_path, flags):
    line = line_of("single-track-train-leaves-before-it-arrives", tmp_path)
    result = cli("plan", "single-track", line, *flags, "--json").json
    trains = {train["train"]: train for train in result["trains"]}
    assert parse_clock_s(trains["D2"]["departs"]) >= parse_clock_s(trains["D1"]["arrives"]) + 90
    assert result["objective"] <= result["first_come_first_served"]["objective"]
    assert result["optimal"]


def test_the_checker_refuses_a_train_that_leaves_before_it_has_turned(tmp_path):
    folder = open_folder(line_of("single-track-train-leaves-before-it-arrives", tmp_path))
    case = line_case(folder, Request(blocked=("Ash", "Dale"))).case
    planned = plan_case(replace(case, turns={}), 10)
    assert list(timetable_faults(case, planned.passages, planned.solved.outcome.cost)) == [
        "D2 starts less than 90 s after its train arrives as D1"
    ]


def test_padding_into_a_terminus_does_not_set_the_capacity(cli, tmp_path):
    data = cli("plan", "capacity", line_of("capacity-set-by-padding", tmp_path), "--json").json
    assert data["line"]["min_headway_s"] == 79.5


def test_a_headway_that_rests_on_a_fitted_limit_is_said_to(cli, tmp_path):
    warnings = cli("plan", "capacity", write_line(tmp_path, run_s=200), "--json").json["warnings"]
    assert "rests on a speed limit that was fitted" in warnings[0]


def test_capacity_counts_other_routes_on_the_same_track(cli, tmp_path):
    trips = {f"r{n}": (0, 28_800 + 600 * n, "ABC") for n in range(3)}
    trips |= {f"s{n}": (0, 29_100 + 600 * n, "BCD") for n in range(2)}
    listed = [("route_id", "service_id", "trip_id"), *((t[0].upper(), "all", t) for t in trips)]
    routes = "route_id,route_type\nR,1\nS,1"
    feed = write_feed(tmp_path / "feed", trips, routes=routes, trips_table=listed)
    import_gtfs(feed, ["R"], "r", line := tmp_path / "line")
    sections = cli("plan", "capacity", line, "--json").json["sections"]
    used = [(each["used_trains_per_day"], each["peak_trains_per_hour"]) for each in sections]
    assert used == [(3, 3), (5, 5)]
    (line / "gtfs" / "other_departures.txt").unlink()
    assert "Other routes call at this line's stops (S)" in cli("plan", "capacity", line).out


def test_the_non_stop_study_takes_the_lines_headway_or_says_that_it_has_none(cli, tmp_path):
    line = line_of("non-stop-headway-not-the-lines", tmp_path)
    assert "The service's headway of 450 s puts" in cli("plan", "non-stop", line).out
    (table := tmp_path / "stations.csv").write_text("name,position_m\nA,0\nB,900\nC,1800")
    assert "headway of 180 s is assumed" in cli("plan", "non-stop", table).out
