import shutil
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from regulator.control.strategies import STRATEGIES
from regulator.control.strategies.fuzzy import DEFAULT_RULES
from regulator.errors import InputError
from regulator.formats.line_folder import load_line
from regulator.fuzzy.files.toml_file import rule_file_text
from regulator.report.tables.what_if import warnings, what_if_blocks
from simulators.closed_loop import simulate
from simulators.replay.logs import Request, open_log
from simulators.scenario.draw import draw_day
from simulators.scenario.file import Scenario
from simulators.what_if.study import what_if
from tests.support.lines import imported
from tests.support.needs import shared_data

UNEVEN_S = (0, 0, 90, 0, 0, 120, 0, 0, 60, 0, 0, 0)


def study_of(logs, rows, *names, line=None):
    line = line or load_line(logs.line)
    day = open_log(logs.table(rows), Request(line)).replay(None, lambda fraction: None).day
    return what_if(line, day, names, ThreadPoolExecutor(1), lambda done: None)


def times_s(version):
    return [
        time_s
        for _, call in version.day.calls()
        for time_s in (call.arrival_s, call.departure_s)
        if time_s is not None
    ]


def assert_reproduced(study, within_s=2):
    assert times_s(study.reproduced) == pytest.approx(times_s(study.logged), abs=within_s)


@pytest.mark.parametrize("name", ["stop_visits_2024-02-07.csv", "positions_2023-05-08.jsonl"])
def test_the_real_blue_line_is_reproduced_before_anything_is_compared(cli, name):
    words = ("replay", shared_data(f"mbta/{name}"), "--line", imported("blue"), "--what-if")
    found = cli(*words, "--strategy", "fixed", "--json").json
    study, reproduction = found["what_if"], found["what_if"]["reproduction"]
    as_it_was_s = found["overall"]["mean_wait_s"]
    assert reproduction["simulated_mean_wait_s"] == pytest.approx(as_it_was_s, rel=0.05)
    assert all(abs(stop["error_percent"]) < 5 for stop in reproduction["stops"].values())
    assert reproduction["starts_only_mean_wait_s"] < reproduction["logged_mean_wait_s"]
    assert (study["warnings"], list(study["strategies"])) == ([], ["fixed"])


def test_every_strategy_runs_unless_some_are_named_and_the_reproduction_is_first(cli, logs):
    text = cli("replay", logs.table(logs.visits(UNEVEN_S)), "--line", logs.line, "--what-if").out
    comparison = text.index("What if: simulated")
    assert text.index("by construction") < text.index("Assumed:") < comparison
    assert text.splitlines()[-1].startswith("Against the day as it ran, “fuzzy” makes")
    assert all(f"\n{name} " in text[comparison:] for name in STRATEGIES)


def test_a_strategy_that_chases_the_timetable_recovers_some_of_the_delay(logs):
    study = study_of(logs, logs.visits(UNEVEN_S), "timetable")
    assert_reproduced(study)
    at_d = [
        version.service.by_stop["D"].figures().delay_mean_s
        for version in (study.strategies["timetable"], study.logged)
    ]
    assert 0 < at_d[0] < at_d[1]


def test_the_starts_alone_do_not_explain_delays_on_the_way(logs):
    study = study_of(logs, logs.visits(UNEVEN_S))
    assert study.starts_only.service.overall.figures().mean_wait_s == pytest.approx(150, abs=1)
    assert study.logged.service.overall.figures().mean_wait_s > 155


def test_cancellations_short_turns_extras_and_unreported_stops_are_as_logged(logs):
    gone = {("out1", "A"), ("out2", "D"), ("out4", "B"), *(("out3", stop) for stop in "ABCD")}
    rows = [
        row | {"trip_id_performed": row["trip_id_performed"].replace("out5", "extra")}
        for row in logs.visits(UNEVEN_S)
        if (row["trip_id_performed"], row["stop_id"]) not in gone
    ]
    study = study_of(logs, rows, "fuzzy")
    assert_reproduced(study)
    assert study.strategies["fuzzy"].day.call_count == study.logged.day.call_count == len(rows)
    assert any("1 unreported" in assumption for assumption in study.assumed)


def test_where_the_logs_clock_points_lie_gives_no_strategy_anything(logs):
    rows = logs.visits(UNEVEN_S)
    later = [
        row | {"actual_departure_time": row["actual_departure_time"] + 25}
        if row["stop_id"] in "BC"
        else row
        for row in rows
    ]
    plain, shifted = (study_of(logs, each, "timetable") for each in (rows, later))
    assert_reproduced(shifted)
    arrivals_s = [
        [call.time_s for _, call in study.strategies["timetable"].day.calls()]
        for study in (plain, shifted)
    ]
    assert arrivals_s[0] == pytest.approx(arrivals_s[1])


def test_simulated_passengers_are_not_counted_on_top_of_the_logged_dwell(logs):
    line = load_line(logs.line)
    crowds = dict.fromkeys(line.demand.entries_per_hour, (9000.0,) * 24)
    line = replace(line, demand=replace(line.demand, entries_per_hour=crowds))
    assert_reproduced(study_of(logs, logs.visits(UNEVEN_S), line=line), within_s=4)


def test_a_train_held_behind_another_is_held_by_the_signalling_and_only_once(logs):
    rows = logs.visits([0] * 8)
    for row in rows:
        key = row["trip_id_performed"], row["stop_id"]
        for column in ("actual_arrival_time", "actual_departure_time"):
            stuck = key[0] == "out2" and (key[1], column) >= ("B", "actual_departure_time")
            behind = key[0] == "out3" and key[1] >= "B"
            row[column] = row[column] and row[column] + 400 * stuck + 180 * behind
    study = study_of(logs, rows)
    assert_reproduced(study)
    assert any(assumption.startswith("1 slow runs") for assumption in study.assumed)


def test_no_strategy_starts_a_trip_sooner_than_it_really_started(logs):
    rows = [
        row | {key: row[key] and row[key] + 100 for key in row if key.endswith("_time")}
        for row in logs.visits()
    ]
    study = study_of(logs, rows, "timetable")
    starts_s = [
        [trip.calls[0].departure_s for trip in version.day.trips]
        for version in (study.logged, study.strategies["timetable"])
    ]
    assert starts_s[0] == pytest.approx(starts_s[1])


def test_a_day_that_the_simulator_cannot_run_gets_a_plain_warning(logs):
    """One train overtakes two others, which no simulated train can do."""
    study = study_of(logs, logs.visits((0, 0, 1400, 0, 0, 0, 0, 0)))
    assert "do not rely on the comparison" in next(warnings(study))


def test_it_finds_the_gain_that_a_strategy_really_has_on_a_simulated_day(logs):
    line = load_line("line5")
    fault = {"kind": "door_fault", "at": "7:30", "duration_s": 120}
    day = draw_day(line, Scenario(format=1, start="7:00", end="8:00", incidents=[fault]), seed=1)

    def rows_under(strategy):
        return [
            {
                "service_date": line.timetable.usual_day(),
                "trip_id_performed": run.trip_id,
                "vehicle_id": run.train_id,
                "stop_id": call.stop_id,
                "actual_arrival_time": call.arrival_s,
                "actual_departure_time": call.departure_s,
            }
            for run in simulate(day, strategy).calls.trips
            for call in run.calls
        ]

    study = study_of(logs, rows_under("fixed"), "timetable", line=line)
    truth = study_of(logs, rows_under("timetable"), line=line).logged
    logged_s, estimated_s, true_s = (
        version.service.overall.figures().mean_wait_s
        for version in (study.logged, study.strategies["timetable"], truth)
    )
    assert logged_s - true_s > 0.5
    assert logged_s - estimated_s == pytest.approx(logged_s - true_s, rel=0.3)


def test_too_little_to_go_on_is_refused(logs, replay):
    result = replay(logs.table(logs.visits([0])), "--what-if")
    assert result.status == 2
    assert "two trips" in result.err


def test_the_suggestions_can_be_pasted(logs, tmp_path):
    suggestions = study_of(logs, logs.visits(UNEVEN_S)).suggestions
    assert tomllib.loads(suggestions.rules_toml)["inputs"]["delay"]["range"] == [-30, 120]
    definition = DEFAULT_RULES.definition
    others = tuple(variable for variable in definition.inputs if variable.name != "delay")
    folder = shutil.copytree(logs.line, tmp_path / "line")
    rules = rule_file_text(replace(definition, inputs=others))
    (folder / "mine.toml").write_text(rules + suggestions.rules_toml)
    with (folder / "line.toml").open("a") as file:
        file.write(f'[regulation]\nrules = "mine.toml"\n{suggestions.line_toml}')
    stop = load_line(folder).stops["B"]
    assert (stop.dwell_min_s, stop.fixed_dwell_s, stop.dwell_max_s) == (20, 20, 20)


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["out0", "out1", "back0", "extra", ""]),
            st.sampled_from(["V0", "V1", "V2", ""]),
            st.sampled_from(["ABCD", "DCBA", "BC", "ACD", "ABAB", "CB", "D"]),
            st.integers(0, 1500),
            st.lists(st.none() | st.integers(0, 400), min_size=8, max_size=8),
        ),
        min_size=2,
        max_size=8,
    )
)
def test_any_muddle_of_trips_is_run_or_refused(logs, trips):
    rows, eight_s = [], logs.visits()[0]["actual_departure_time"]
    for trip_id, vehicle_id, stop_ids, start_s, steps_s in trips:
        clock_s = accumulate(step_s or 0 for step_s in steps_s)
        times_s = [
            None if step_s is None else eight_s + start_s + time_s
            for step_s, time_s in zip(steps_s, clock_s, strict=True)
        ]
        rows += [
            dict(zip(logs.visits()[0], ("2024-03-05", trip_id, vehicle_id, *call), strict=True))
            for call in zip(stop_ids, times_s[::2], times_s[1::2], strict=False)
        ]
    with suppress(InputError):
        study = study_of(logs, rows, "headway")
        assert study.strategies["headway"].day.call_count == study.logged.day.call_count
        assert list(what_if_blocks(study))


def test_both_sides_of_the_dispatch_comparison_have_the_same_late_drivers(logs):
    logged, dispatched = study_of(logs, logs.visits([0] * 12), "fixed").dispatch
    assert logged.starts_off_s > 10  # though the log is punctual
    assert dispatched.times.cost_s < logged.times.cost_s + 3
    assert 0 < dispatched.energy_kwh != logged.energy_kwh
