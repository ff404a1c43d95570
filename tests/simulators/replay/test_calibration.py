import shutil

import pytest

from regulator.control.controller import Controller
from regulator.formats.line_folder import load_line
from simulators.closed_loop import simulate
from simulators.scenario.draw import draw_day
from simulators.scenario.file import Scenario
from tests.support.lines import imported
from tests.support.needs import shared_data


@pytest.fixture
def folder(small_line, tmp_path):
    return shutil.copytree(small_line, tmp_path / "line")


def test_what_a_log_teaches_reaches_a_fresh_start_and_the_simulator(cli, logs, folder):
    log = logs.table(logs.visits([30] * 12))  # every run from A to B takes 110 s, and not 80
    found = cli("calibrate", log, "--line", folder, "--json").json
    [run] = [t for t in found["times"] if (t["kind"], t["station_id"]) == ("run", "A")]
    assert run["by_period_s"] == pytest.approx([110] * 8, abs=4)
    line = load_line(folder)
    times = Controller(line).roster.learning.pattern_times(line.network.pattern_of["out0"])
    assert times.runs_s == pytest.approx([110, 80, 80], abs=4)
    trip = simulate(draw_day(line, Scenario(format=1), 0), "fixed").calls.trips[0]
    assert trip.calls[1].arrival_s - trip.calls[0].departure_s == pytest.approx(110, abs=7)
    assert cli("calibrate", log, "--line", folder, "--json").json == found


def test_a_dry_run_writes_nothing(cli, logs, folder):
    assert (
        cli("calibrate", logs.table(logs.visits([0] * 9)), "--line", folder, "--dry-run").status
        == 0
    )
    assert not (folder / "learned.toml").exists()


def test_a_log_with_too_few_trains_or_a_shipped_line_is_refused(cli, logs, folder):
    log = logs.table(logs.visits([0]))
    assert "too few trains" in cli("calibrate", log, "--line", folder).err
    assert "calibrate a copy" in cli("calibrate", log, "--line", "line5").err


def test_on_the_real_day_the_forecast_beats_the_timetable_plus_the_delay(cli):
    log = shared_data("mbta/stop_visits_2024-02-07.csv")
    found = cli("calibrate", log, "--line", imported("blue"), "--dry-run", "--json").json
    assert found["forecast_error_s"] < found["timetable_error_s"]
