import shutil
from statistics import median

import pytest

from regulator.control.controller import Controller
from regulator.formats.line_folder import load_line
from regulator.line.usual_times import Quantity, estimate_key
from simulators.closed_loop import simulate
from simulators.scenario.draw import draw_day
from simulators.scenario.file import Scenario
from tests.support.core import CoreDriver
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


def test_tables_are_fitted_to_the_log_and_overruns_are_stored(cli, logs, folder):
    before = load_line(folder).sections["A", "B"]
    found = cli("calibrate", logs.table(logs.visits([30] * 12)), "--line", folder, "--json").json
    line = load_line(folder)
    after = line.sections["A", "B"]
    assert after.at_level(after.fixed_level).run_s == pytest.approx(110)
    assert [p.energy_kwh for p in after.profiles] == [p.energy_kwh for p in before.profiles]
    assert {each["kind"] for each in found["overruns"]} >= {"local_overrun", "run_overrun"}
    assert estimate_key(Quantity.LOCAL_OVERRUN, "A", "B") in line.usual_times
    assert "fits the running times" in cli("check", "--line", folder).out


def test_a_suppliers_table_stays_and_a_fresh_start_allows_for_its_overrun(cli, logs, folder):
    cli("profiles", "--line", folder, "--out", folder / "profiles.csv")
    before = load_line(folder)
    cli("calibrate", logs.table(logs.visits([30] * 12)), "--line", folder)
    line = load_line(folder)
    assert line.sections == before.sections
    learning = Controller(line).roster.learning
    assert learning.overrun_s(line.network.pattern_of["out0"], 0) > 4


def test_dwell_limits_are_fitted_to_the_real_day_unless_the_line_sets_its_own(cli, tmp_path):
    folder = shutil.copytree(imported("blue"), tmp_path / "blue")
    with (folder / "line.toml").open("a") as file:
        file.write('[stops."70042"]\ndwell_max_s = 35\n')
    log = shared_data("mbta/stop_visits_2024-02-07.csv")
    found = cli("calibrate", log, "--line", folder, "--json").json
    assert found["forecast_error_s"] < found["timetable_error_s"]
    own, fitted = (load_line(folder).stops[stop_id] for stop_id in ("70042", "70046"))
    assert (own.dwell_min_s, own.dwell_max_s) == (10, 35)
    assert 20 < fitted.dwell_min_s < fitted.fixed_dwell_s <= fitted.dwell_max_s
    assert fitted.fixed_dwell_s == pytest.approx(58, abs=3)  # the log's median


@pytest.mark.parametrize(
    "dwells_s",
    [(6, 12, 12, 24), (22, 22, 22, 22), (38, 50, 55, 110)],
    ids=["brief", "commanded", "long and varied"],
)
def test_a_calibrated_line_keeps_no_punctual_train_beyond_the_usual_logged_dwell(
    cli, logs, folder, dwells_s
):
    rows = logs.visits([0] * 12)
    for row, dwell_s in zip((r for r in rows if r["stop_id"] == "B"), dwells_s * 3, strict=True):
        row["actual_arrival_time"] = row["actual_departure_time"] - dwell_s
    cli("calibrate", logs.table(rows), "--line", folder)
    line = load_line(folder)
    core = CoreDriver(line)
    situation = core.stops("V0", "B", 100 - median(dwells_s), "out0").situation
    assert situation.needed_dwell_s <= median(dwells_s) + 0.5  # limits are whole seconds
    assert situation.stop.fixed_dwell_s == pytest.approx(median(dwells_s), abs=0.5)


def test_a_log_whose_dwells_cover_the_crowd_leaves_the_room_to_regulate(cli, logs, folder):
    with (folder / "line.toml").open("a") as file:
        file.write("[demand]\nfull_platform_passengers = 5000\n")
    before = load_line(folder).stops["B"]
    cli("calibrate", logs.table(logs.visits([0] * 12)), "--line", folder)
    after = load_line(folder).stops["B"]
    assert after.dwell_max_s == before.dwell_max_s > after.fixed_dwell_s == 20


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
