from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from regulator.control.strategies.fuzzy import Fuzzy
from regulator.control.strategies.rule_inputs import check_as_strategy
from regulator.fuzzy import RuleBase, load, save
from regulator.fuzzy.sentences import parse_rule
from regulator.fuzzy.shapes import corners
from regulator.indicators.measures import Measures
from simulators.compare.comparison import Comparison
from simulators.compare.reshaping import free_numbers, reshaped
from simulators.compare.tuning import Weights
from tests.support.lines import write_line

SCENARIO = """format = 1
[[incidents]]
kind = "door_fault"
at = "08:04"
duration_s = [60, 200]
"""


@pytest.fixture
def words(tmp_path):
    (tmp_path / "fault.toml").write_text(SCENARIO)
    return ["--line", write_line(tmp_path / "line"), "--scenario", tmp_path / "fault.toml"]


def test_intervals_are_students_and_ratios_are_paired():
    def days(*values):
        return [Measures(*[value] * len(Measures._fields)) for value in values]

    comparison = Comparison(range(3), {"base": days(10, 20, 30), "half": days(5, 10, 15)})
    assert comparison.estimate("base", "energy_kwh") == pytest.approx((20, 24.84), abs=0.01)
    assert comparison.ratio("half", "base", "energy_kwh") == (0.5, 0)


def test_simulate_gives_the_same_figures_on_one_core_and_on_two(cli, words):
    strategies = ["--strategy", "fixed", "--strategy", "yardstick"]
    one, two = (
        cli("simulate", *words, *strategies, "--seeds", 3, "--jobs", jobs, "--json").json
        for jobs in (1, 2)
    )
    assert one == two
    fixed, yardstick = (one["strategies"][name] for name in ("fixed", "yardstick"))
    assert {"excess_wait_s", "lateness_s", "trip_time_s", "energy_kwh"} <= set(fixed)
    assert yardstick["lateness_s"] != fixed["lateness_s"] > 0


def test_simulate_runs_on_a_dask_cluster(cli, words):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as cluster:
        there = cli("simulate", *words, "--scheduler", cluster.scheduler_address, "--json").json
    assert there == cli("simulate", *words, "--jobs", 1, "--json").json


def test_simulate_prints_tables_and_progress(cli, words):
    finished = cli("simulate", *words, "--jobs", 1)
    assert "Difference from timetable" in finished.out
    assert "100%" in finished.err


def test_simulate_says_that_dispatch_is_on_and_adds_the_same_days_without_it(cli, words, tmp_path):
    words = ["simulate", *words, "--jobs", 1, "--seeds", 2, "--strategy", "fixed"]
    plain, dispatched = (cli(*words, *more, "--json").json for more in ([], ["--dispatch"]))
    assert dispatched["without_dispatch"]["fixed"] == plain["strategies"]["fixed"]
    assert set(dispatched["strategies"]) == {"fixed"}
    assert "without_dispatch" not in plain
    printed = cli(*words, "--dispatch", "--report", tmp_path / "page.html").out
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for text in (" ".join(printed.split()), page):
        assert "Dispatch is on" in text
        assert "Against “fixed without dispatch”" in text
        assert "no regulation" not in text


def test_simulate_says_when_the_fixed_table_stood_in_for_a_strategy(cli, words, monkeypatch):
    words = ["simulate", *words, "--jobs", 1, "--seeds", 1, "--strategy", "fixed", "fuzzy"]
    assert "stood in" not in cli(*words).out
    monkeypatch.setattr(Fuzzy, "propose", lambda *_: 1 / 0)
    assert "“fuzzy” failed on 18 commands" in cli(*words).out
    found = cli(*words, "--json").json["strategies"]
    assert (found["fixed"]["fallback_commands"], found["fuzzy"]["fallback_commands"]) == (0, 18)


def test_simulate_opens_the_day_from_an_injection_plan(cli, tmp_path):
    plan, scenario = tmp_path / "plan.csv", tmp_path / "dawn.toml"
    scenario.write_text('format = 1\nend = "05:00"')
    assert cli("plan", "injection", "line5", "--out", plan).status == 0
    words = ["simulate", "--line", "line5", "--scenario", scenario, "--seeds", 1, "--jobs", 1]
    usual, planned = (
        cli(*words, *more, "--json").json["strategies"]["fuzzy"]
        for more in ([], ["--injection", plan])
    )
    # The plan's trains start along the line, so they run shorter trips, and more of them.
    assert planned["trip_time_s"] < 0.9 * usual["trip_time_s"]
    assert planned["energy_kwh"] > usual["energy_kwh"]


@pytest.mark.parametrize("name", ["default", "paper"])
@given(data=st.data())
def test_any_reshaping_keeps_terms_ordered_and_every_input_covered(name, data):
    start = load(name).definition
    size = free_numbers(start)
    moved = reshaped(start, data.draw(st.lists(st.floats(-9, 9), min_size=size, max_size=size)))
    check_as_strategy(RuleBase(moved))
    for variable in (*moved.inputs, *moved.outputs):
        peaks = [corners(term)[1] for term in variable.terms]
        assert peaks == sorted(peaks)
    assert reshaped(start, [0] * size) == start


def test_tune_writes_an_ordinary_rule_file_and_reports_on_other_seeds(cli, words, tmp_path):
    out = tmp_path / "tuned.toml"
    effort = ["--generations", 4, "--seeds", 3, "--check-seeds", 4, "--jobs", 1]
    result = cli("tune", *words, "--out", out, *effort, "--energy-weight", 100, "--json").json
    before, tuned = (result["strategies"][name] for name in ("before", "tuned"))
    assert tuned["energy_kwh"] < before["energy_kwh"]
    assert load(out).definition.rules == load("one-cost").definition.rules
    again = cli("simulate", *words, "--rules", out, "--seeds", 4, "--jobs", 1, "--json").json
    assert again["strategies"]["fuzzy"]["energy_kwh"] == tuned["energy_kwh"]


def test_tune_writes_the_default_rules_as_a_fis_file(cli, words, tmp_path):
    effort = ["--generations", 1, "--seeds", 1, "--check-seeds", 1, "--jobs", 1]
    assert cli("tune", *words, "--out", tmp_path / "tuned.fis", *effort).status == 0
    assert len(load(tmp_path / "tuned.fis").labels) == len(load("one-cost").labels)


def test_tune_refuses_rules_that_fis_cannot_hold_before_it_starts(cli, words, tmp_path):
    definition = load("default").definition
    twice = parse_rule("if delay is late or delay is very late then margin is none")
    save(RuleBase(replace(definition, rules=(*definition.rules, twice))), tmp_path / "mine.toml")
    finished = cli(
        "tune", *words, "--rules", tmp_path / "mine.toml", "--out", tmp_path / "tuned.fis",
        "--generations", 1000,
    )  # fmt: skip
    assert (finished.status, "cannot test 'delay' twice" in finished.err) == (2, True)


def test_tuning_counts_journey_time_only_beyond_what_the_line_allows():
    def cost_s(journey_s, energy_kwh):
        before = Measures(*[100.0] * len(Measures._fields))
        after = before._replace(journey_s=journey_s, energy_kwh=energy_kwh)
        return Weights(energy=0.5).cost_s([after], [before], most_journey_s=103)

    assert cost_s(90, 100) == 0
    assert cost_s(103, 98) == pytest.approx(-1)
    assert cost_s(105, 98) == pytest.approx(1)


def test_tune_refuses_to_overwrite_before_it_starts(cli, words, tmp_path):
    (tmp_path / "mine.toml").write_text("# mine")
    finished = cli("tune", *words, "--out", tmp_path / "mine.toml")
    assert (finished.status, "--force" in finished.err) == (2, True)
    assert cli("tune", *words, "--out", tmp_path / "fault.toml", "--force").status == 2
    assert (tmp_path / "mine.toml").read_text() == "# mine"
    assert (tmp_path / "fault.toml").read_text() == SCENARIO
