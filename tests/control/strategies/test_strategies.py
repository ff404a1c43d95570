import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from regulator.control.command import Proposal
from regulator.control.controller import Controller
from regulator.control.messages import Position
from regulator.control.strategies import STRATEGIES
from regulator.control.strategies.predictive import Predictive
from regulator.errors import InputError
from regulator.fuzzy import RuleBase, load, save
from regulator.line.usual_times import Estimate, Mean, Quantity, estimate_key
from simulators.railway.invariants import command_faults
from tests.support.core import HEADWAY_S, CoreDriver, command, due_s, small_line


def taken_s(core, late_s=0, trip=1, stop_id="C"):
    sent = command(core.calls(trip, stop_id, late_s))
    return sent.dwell_s + sent.run_s


def with_rules(definition):
    return small_line().with_regulation(rules=RuleBase(definition))


def test_fixed_sends_the_stored_table_whatever_happens():
    line = small_line()
    sent = command(CoreDriver(strategy="fixed").calls(0, "B", late_s=100))
    assert (sent.level, sent.dwell_s) == (line.sections["B", "C"].fixed_level, 20)


def test_paper_gives_the_papers_worked_example():
    core = CoreDriver(small_line(first_s=9 * 3600 + 1800 - 104), "paper")
    core.origin_s += 5400 - 104
    core.flow("B", 100, percent=75)
    sent = command(core.calls(0, "B", late_s=24))
    assert sent.why["inputs"] == {"hour": 9.5, "flow": 75, "delay": 24}
    assert (sent.level, sent.dwell_s) == (7, 19.2)


@pytest.mark.parametrize("name", ["timetable", "timetable-split", "fuzzy", "predictive"])
def test_a_late_train_gains_time_and_an_early_one_loses_it(name):
    late_s, on_time_s, early_s = (taken_s(CoreDriver(strategy=name), s) for s in (90, 0, -90))
    assert late_s + 5 < on_time_s < early_s - 5
    # Most passengers are on this section, so `fuzzy` gains time here and spends it on emptier ones.
    assert on_time_s == pytest.approx(100, abs=10 if name == "fuzzy" else 4)


@pytest.mark.parametrize("name", ["headway", "fuzzy", "predictive"])
def test_a_train_on_time_waits_behind_a_late_one(name):
    core = CoreDriver(strategy=name)
    core.calls(0, "C", late_s=130)
    assert taken_s(core) > taken_s(CoreDriver(strategy=name)) + 8


@pytest.mark.parametrize("name", ["fuzzy", "predictive"])
def test_a_train_on_time_does_not_run_away_from_a_late_one(name):
    core = CoreDriver(strategy=name)
    core.calls(1, "A", late_s=90)
    alone_s = taken_s(CoreDriver(strategy=name), trip=0, stop_id="D")
    assert taken_s(core, trip=0, stop_id="D") > alone_s + 5


def test_fuzzy_turns_dwell_that_nobody_needs_into_a_slower_run():
    def trip(strategy):
        core, at, sent = CoreDriver(strategy=strategy), due_s(1, "A"), []
        for stop_id in "ABCDE":
            core.flow(stop_id, at, percent=10)
            sent.append(command(core.stops("T1", stop_id, at, "out1")))
            at = sent[-1].depart_s + sent[-1].run_s - core.origin_s
        assert due_s(1, "F") - 12 < at < due_s(1, "F") + 12
        return sent[1:]

    fuzzy, usual = trip("fuzzy"), trip("timetable")
    assert max(each.dwell_s for each in fuzzy) < 14 < min(each.dwell_s for each in usual)
    assert sum(each.run_s for each in fuzzy) > sum(each.run_s for each in usual) + 20


def test_a_late_train_hurries_on_a_steady_line_but_not_where_times_scatter():
    def run_s(scatter_s):
        scatter = {estimate_key(Quantity.RUN_ERROR): Estimate(Mean(scatter_s))}
        core = CoreDriver(replace(small_line(), usual_times=scatter))
        core.calls(0, "C", late_s=45)
        core.calls(2, "A", late_s=45)
        return command(core.calls(1, "C", late_s=45)).run_s

    section = small_line().sections["C", "D"]
    assert run_s(2) <= section.at_level(1).run_s < run_s(15) - 3


def test_a_stored_rule_base_that_adjusts_the_plan_still_regulates():
    line = small_line('[regulation]\nrules = "default"')
    late_s, on_time_s, early_s = (taken_s(CoreDriver(line), s) for s in (90, 0, -90))
    assert late_s + 5 < on_time_s < early_s - 5
    assert on_time_s == pytest.approx(100, abs=3)


@pytest.mark.parametrize("name", ["fuzzy", "priced"])
def test_dearer_energy_gives_a_slower_run(name):
    lines = (small_line(f"[regulation]\nenergy_price_s = {each}") for each in (0.05, 5))
    cheap_s, dear_s = (command(CoreDriver(line, name).calls(1, "C")).run_s for line in lines)
    assert cheap_s + 5 < dear_s


def test_sections_with_no_energy_to_save_do_not_slow_the_trains_on_the_others():
    line = small_line()
    sections = dict(line.sections)
    for pair in (("A", "B"), ("D", "E"), ("E", "F")):
        flat = tuple(replace(each, energy_kwh=10.0) for each in sections[pair].profiles)
        sections[pair] = sections[pair[::-1]] = replace(sections[pair], profiles=flat)
    lines = line, replace(line, sections=sections)
    usual_s, beside_flat_s = (command(CoreDriver(each).calls(1, "C")).run_s for each in lines)
    assert beside_flat_s == usual_s


@pytest.mark.parametrize("name", ["fuzzy", "priced", "timetable-split", "predictive"])
def test_where_trains_are_far_apart_none_leaves_before_its_time(name):
    def earliest_s(timed_headway_s):
        line = small_line(f"[regulation]\ntimed_headway_s = {timed_headway_s}")
        core, at, offs_s = CoreDriver(line, name), due_s(1, "A"), []
        for stop_id in "ABCDE":
            core.flow(stop_id, at, percent=0)
            sent = command(core.stops("T1", stop_id, at, "out1"))
            offs_s.append(sent.depart_s - core.origin_s - due_s(1, stop_id) - 20)
            at = sent.depart_s + sent.run_s - core.origin_s
        return min(offs_s)

    assert earliest_s(HEADWAY_S + 10) < -5
    assert earliest_s(HEADWAY_S - 10) > -0.01


def test_a_full_train_runs_faster_than_an_empty_one():
    def run_s(load_percent):
        core, at = CoreDriver(), due_s(1, "C")
        position = Position(core.origin_s + at, "C", "STOPPED_AT", "out1", None, load_percent)
        return command(core.send("T1", position, at)).run_s

    assert run_s(100) < run_s(0)


def test_the_default_rules_export_to_fis_and_decide_alike(tmp_path):
    save(load("default"), tmp_path / "default.fis")
    inputs = {"delay": 31, "gap_ahead": 12, "gap_behind": 40, "flow": 55, "load": 70, "hour": 23}
    assert load(tmp_path / "default.fis").infer(**inputs) == load("default").infer(**inputs)


def test_the_default_rules_still_answer_a_caller_who_gives_no_load():
    inputs = {"delay": 31, "gap_ahead": 12, "gap_behind": 40, "flow": 55, "hour": 8}
    rules = load("default")
    assert rules.infer(**inputs) == rules.infer(**inputs, load=0) != rules.infer(**inputs, load=90)
    assert rules.decide(inputs).outputs == rules.infer(**inputs)
    assert rules.explain(inputs).inputs == rules.explain(inputs | {"load": 0}).inputs


@given(percent=st.floats(0, 100), late_s=st.integers(-300, 900), stop_id=st.sampled_from("ABCDE"))
@pytest.mark.parametrize("name", ["timetable", "headway", "priced", "fuzzy", "predictive"])
def test_dwell_is_never_less_than_passengers_need(name, percent, late_s, stop_id):
    core = CoreDriver(strategy=name)
    core.flow(stop_id, due_s(1, stop_id) + late_s, percent=percent)
    assert command(core.calls(1, stop_id, late_s)).dwell_s >= 10 + percent / 5 - 1e-6


def test_fuzzy_limits_early_departure():
    core = CoreDriver(small_line("[regulation]\nearly_departure_s = 2"))
    core.flow("C", 370, percent=0)
    assert command(core.calls(1, "C")).dwell_s == 18


def test_fuzzy_holds_a_trip_at_its_terminal_behind_a_late_one():
    core = CoreDriver()
    core.calls(0, "A", late_s=150)
    assert command(core.calls(1, "A")).depart_s > core.origin_s + 200 + 20


@pytest.mark.parametrize("name", STRATEGIES)
def test_no_strategy_sends_a_trip_off_before_its_time(name):
    core = CoreDriver(strategy=name)
    sent = command(core.calls(1, "A", late_s=-400))
    assert sent.depart_s == pytest.approx(core.origin_s + 200, abs=0.5)
    assert sent.depart_s >= core.origin_s + 200


def test_an_unknown_trip_leaves_its_terminal_nearly_a_headway_after_the_last():
    core = CoreDriver()
    core.stops("X", "A", 0, "x")
    core.heads_for("X", "B", 20, "x")
    assert command(core.stops("Y", "A", 100, "y")).depart_s - core.origin_s == pytest.approx(
        210, abs=1
    )


def test_crowds_at_a_terminal_do_not_push_each_unknown_trip_later_than_the_last():
    core = CoreDriver()
    for number in range(7):
        core.flow("A", 200 * number, percent=100)
        sent = command(core.stops(f"X{number}", "A", 200 * number))
        core.heads_for(f"X{number}", "B", sent.depart_s - core.origin_s)
    assert sent.depart_s - sent.arrival_s < 32


def test_why_names_the_rules_and_holds_enough_to_repeat_the_inference():
    why = command(CoreDriver().calls(1, "C", late_s=200)).why
    assert "full in a wide gap" in [each["rule"] for each in why["rules"]]
    outputs = load("one-cost").infer(**why["inputs"])
    assert {name: round(value, 2) for name, value in outputs.items()} == why["outputs"]


def test_a_rule_base_in_the_papers_form_can_serve_as_fuzzy():
    sent = command(CoreDriver(with_rules(load("paper").definition)).calls(0, "B"))
    assert sent.level == round(sent.why["outputs"]["level"])


def test_a_rule_base_with_a_gap_is_refused_as_a_strategy():
    paper = load("paper").definition
    with pytest.raises(InputError, match="no rule fires for some output at hour"):
        Controller(with_rules(replace(paper, rules=paper.rules[1:])))


def test_predictive_falls_back_to_fuzzy_when_its_budget_runs_out():
    starved = command(CoreDriver(strategy=Predictive(small_line(), budget=1)).calls(1, "C", 50))
    fuzzy = command(CoreDriver().calls(1, "C", 50))
    assert (starved.level, starved.dwell_s) == (fuzzy.level, fuzzy.dwell_s)
    assert "fuzzy" in starved.why["fallback"]


class Wilful:
    name = "wilful"

    def __init__(self, *numbers):
        self._numbers = numbers

    def propose(self, situation):
        return Proposal(*self._numbers)


@given(st.floats(), st.floats(), st.floats(), st.sampled_from("AB"))
def test_whatever_a_strategy_asks_for_the_command_is_valid(level, dwell_s, hold_s, stop_id):
    sent = command(CoreDriver(strategy=Wilful(level, dwell_s, hold_s)).calls(0, stop_id))
    assert list(command_faults(small_line(), [sent])) == []
    assert sent.depart_s <= sent.arrival_s + (200 if stop_id == "A" else sent.dwell_s)


@pytest.mark.parametrize(("numbers", "cause"), [((math.nan, 20), "not finite"), ((), "TypeError")])
def test_a_failing_strategy_gives_the_fixed_table_and_says_so(numbers, cause):
    sent = command(CoreDriver(strategy=Wilful(*numbers)).calls(0, "B"))
    assert (sent.strategy, sent.dwell_s) == ("fixed", 20)
    assert cause in sent.why["fallback"]


def test_a_limit_that_was_applied_is_named():
    sent = command(CoreDriver(strategy=Wilful(40, 300)).calls(0, "B"))
    assert (sent.level, sent.dwell_s, len(sent.why["limits"])) == (16, 30, 2)
