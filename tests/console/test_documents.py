"""What the page is given, from a controller with no daemon round it."""

import asyncio

import pytest

from regulator.console import commands, diagram, graphs, history, trend
from regulator.console.departures import next_departures
from regulator.console.history import History, LineView
from regulator.console.indicators import indicators
from regulator.console.pacing import CachedDocument, in_pieces, to_json
from regulator.control.controller import Controller
from regulator.control.messages import Flow, Position
from regulator.control.orders import Order
from regulator.control.strategies import STRATEGIES
from regulator.formats.line_folder import load_line
from tests.support.dispatch import Service, blocked, train_of
from tests.support.lines import write_line

# Monday 2024-02-05 at 08:01:20 UTC, when the trip out0 is due at B. out1 is 300 s behind it.
DUE_S = 1_707_120_080
BRANCHED = {"main": (0, 8 * 3600, "ABCD"), "branch": (0, 8 * 3600 + 300, "ABEF")}


class Watched:
    def __init__(self, folder, strategy="fixed", trips=None, **options):
        line = load_line(write_line(folder, trips=trips))
        self.controller = Controller(line, strategy)
        self.view = LineView("Actual", self.controller, History(**options))
        self.now_s = DUE_S

    def hear(self, subject_id, message):
        outcome = self.controller.handle(subject_id, message, self.now_s)
        self.view.history.record(self.controller, outcome)
        return outcome

    def report(self, after_s, stop_id, status="STOPPED_AT", trip_id="out0", train_id="T1"):
        self.now_s = DUE_S + after_s
        return self.hear(train_id, Position(self.now_s, stop_id, status, trip_id, 0))

    def ask(self, build, later_s=0):
        return asyncio.run(build(self.view, self.now_s + later_s))

    def train_graph(self):
        """The points of each group's line in direction 0."""
        figure = asyncio.run(
            graphs.TrainGraph([self.view], self.controller.forecast(), self.now_s).draw()
        )
        lines = (line for line in figure["data"] if line["meta"]["direction_id"] == 0)
        return {line["name"]: [x and x[11:] for x in line["x"]] for line in lines}

    def explain(self):
        return asyncio.run(commands.explanation([*self.view.history.commands.values()][-1]))


@pytest.fixture
def line(tmp_path):
    return Watched(tmp_path)


def test_a_train_moves_between_its_stations_and_waits_short_of_the_next(line):
    line.report(0, "B")
    assert line.ask(diagram.trains)[0]["place"] == 1
    run_s = line.controller.state.trains["T1"].run_s
    line.report(20, "C", "IN_TRANSIT_TO")
    assert line.ask(diagram.trains, run_s / 2)[0]["place"] == 1.5
    assert 1.5 < line.ask(diagram.trains, 3 * run_s)[0]["place"] < 2


def test_a_trains_delay_grows_while_it_is_reported_standing_but_not_while_it_is_silent(line):
    line.report(5, "B")
    assert line.ask(diagram.trains, 200)[0]["delay_s"] == 5
    line.report(110, "B")
    assert line.ask(diagram.trains)[0]["delay_s"] == 90


def test_a_silent_train_is_marked_and_in_the_end_dropped(line):
    line.report(0, "B")
    assert not line.ask(diagram.trains, 60)[0]["is_silent"]
    assert line.ask(diagram.trains, 600)[0]["is_silent"]
    assert line.ask(diagram.trains, 3600) == []


def test_an_unknown_trip_has_no_delay_anywhere(line):
    line.report(40, "B", trip_id="extra")
    assert line.ask(diagram.trains)[0]["delay_s"] is line.explain()["delay_s"] is None
    assert trend.spread(line.ask(diagram.trains)).worst_delay_s is None


def test_gaps_need_no_timetable_and_grow_while_a_train_is_reported_stuck(line):
    def gaps_s():
        return {t["id"]: (t["gap_ahead_s"], t["gap_behind_s"]) for t in line.ask(diagram.trains)}

    line.report(0, "B", trip_id="extra1")
    line.report(20, "C", "IN_TRANSIT_TO", trip_id="extra1")
    line.report(100, "C", trip_id="extra1")
    line.report(200, "B", trip_id="extra2", train_id="T2")
    assert gaps_s() == {"T1": (None, 200), "T2": (200, None)}
    assert line.explain()["summary"].startswith(
        "T2 was 3 min 20 s behind the train ahead at Stop B, against a planned 5 min, and was told"
    )
    line.report(320, "B", trip_id="extra2", train_id="T2")
    assert gaps_s()["T2"] == (300, None)
    line.report(330, "C", "IN_TRANSIT_TO", trip_id="extra2", train_id="T2")
    assert gaps_s()["T2"] == (310, None)
    line.report(500, "C", "IN_TRANSIT_TO", trip_id="extra2", train_id="T2")
    assert gaps_s()["T2"] == (310, None)  # it is queuing, since T1 still stands at C
    line.report(510, "D", "IN_TRANSIT_TO", trip_id="extra1")
    line.report(910, "C", "IN_TRANSIT_TO", trip_id="extra2", train_id="T2")
    assert gaps_s()["T2"] == (400, None)


def test_a_blockage_is_marked_whether_declared_or_noticed_and_so_are_the_holds_for_it():
    for core in (blocked().run_until(2290), blocked(declared=False).run_until(2400)):
        controller, now_s = core.controller, core.controller.state.now_s
        marks = diagram.marks(controller, controller.forecast(), now_s)
        assert marks == [{"place": 4, "direction_id": 0, "kind": "blocked"}]
    core = blocked().run_until(2290)
    view = LineView("Actual", core.controller, History())
    holds = [t["hold"] for t in asyncio.run(diagram.trains(view, core.controller.state.now_s))]
    assert any(hold and hold.startswith("held by dispatch until 08:") for hold in holds)


def test_each_terminal_lists_its_next_departures_and_a_held_train_has_no_time():
    core = Service().run_until(1750)

    def listed():
        controller = core.controller
        terminals = asyncio.run(next_departures(controller.line, controller.forecast()))
        return {each["name"]: each["rows"] for each in terminals}

    assert listed().keys() == {"Stop A", "Stop H"}
    assert listed()["Stop A"][:2] == [
        {"train_id": train_of("out6"), "time": "08:30:00", "delay_s": 0, "gap_s": 300},
        {"train_id": train_of("out7"), "time": "08:35:00", "delay_s": 0, "gap_s": 300},
    ]
    core.order("hold", 1750, train_id=train_of("out6"))
    assert listed()["Stop A"][0]["time"] is None


def test_a_branch_is_linked_to_its_junction_and_a_train_that_takes_it_keeps_one_line(tmp_path):
    line = Watched(tmp_path, trips=BRANCHED)
    layout = asyncio.run(diagram.layout(line.controller.line))
    names = [name[-1] for name in layout["stations"]]
    links = {names[first] + names[second] for _, first, second in layout["links"]}
    assert links == {"AB", "BC", "CD", "BE", "EF"}
    for after_s, stop_id in ((0, "B"), (100, "E"), (200, "F")):
        line.report(after_s, stop_id, trip_id=None)
    assert line.train_graph()["Actual"].count(None) == 1


def test_crowding_is_measured_where_there_is_flow_and_assumed_elsewhere(line):
    line.hear("B", Flow(DUE_S, percent=85, direction_id=0))
    crowds = asyncio.run(diagram.crowds(line.controller, DUE_S))
    measured = [each for each in crowds if each["source"] != "usual demand"]
    assert measured == [{"place": 1, "direction_id": 0, "percent": 85, "source": "measured"}]
    assert len(crowds) == 6  # nobody boards at the end of the line


def test_headway_and_excess_wait_match_a_sum_on_paper(line):
    for number, after_s in enumerate((0, 400, 600)):
        line.report(after_s, "B", trip_id=f"out{number}", train_id=f"T{number}")
    figures = line.ask(indicators)
    assert (figures["headway_s"], figures["planned_headway_s"]) == (300, 300)
    assert figures["excess_wait_s"] == pytest.approx((400**2 + 200**2) / (2 * 600) - 150)
    assert set(line.ask(indicators, 3600).values()) == {None}


def test_the_wait_for_a_stuck_train_counts_before_it_ends(line):
    line.report(100, "C")
    for after_s in (300, 700):
        line.report(after_s, "B", trip_id="out1", train_id="T2")
    assert line.ask(indicators)["excess_wait_s"] == pytest.approx(600 / 2 - 150)


@pytest.mark.parametrize("is_shadow", [False, True])
def test_energy_is_that_of_the_level_that_the_train_follows(tmp_path, is_shadow):
    line = Watched(tmp_path, is_shadow=is_shadow)
    line.hear("", Order("1", "Ana", "fix_level", level=0))
    line.report(0, "B")
    section = line.controller.line.sections["B", "C"]
    energy_kwh = section.at_level(section.fixed_level if is_shadow else 0).energy_kwh
    expected = 1000 * energy_kwh / section.track.length_m
    assert line.ask(indicators)["energy_kwh_per_km"] == pytest.approx(expected)


def test_the_train_graph_has_the_plan_and_the_calls_in_local_time(line):
    line.report(10, "B")
    line.report(40, "C", "IN_TRANSIT_TO")
    line.report(120, "C")
    points = line.train_graph()
    assert points["Actual"][:3] == ["08:01:30", "08:02:00", "08:03:20"]
    assert points["Planned"][2:5] == ["08:01:20", "08:01:40", "08:03:00"]
    assert points["Forecast"][0] == "08:03:20" < points["Forecast"][2]


def test_the_trend_ends_at_the_tiles_figure_even_while_a_train_stands(line):
    for after_s in (5, 60, 110):
        line.report(after_s, "B")
        line.ask(trend.sample)
    line.report(120, "B")
    latest = trend.spread(line.ask(diagram.trains))
    figure = trend.trend_graph([line.view], [latest], line.now_s, by_gaps=False)
    assert figure["data"][0]["y"] == [5, 40, 90, 100]
    assert latest.worst_delay_s == 100


def test_an_explanation_opens_with_one_sentence_that_gives_one_delay(line):
    line.hear("", Order("1", "desk", "fix_level", level=0))
    [command] = line.report(45, "B").commands
    section = line.controller.line.sections["B", "C"]
    gain_s = section.at_level(section.fixed_level).run_s - section.at_level(0).run_s
    assert line.explain()["summary"] == (
        f"T1 reached Stop B 45 s late, and was told to stop for {command.dwell_s:.0f} s and run "
        f"to Stop C {gain_s:.0f} s faster than the fixed table."
    )
    line.hear("", Order("2", "desk", "hold", train_id="T1"))
    assert line.explain()["summary"].endswith("was held by an operator until further notice.")


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_strategy_is_explained_and_rules_give_again_what_they_gave(tmp_path, strategy):
    line = Watched(tmp_path, strategy)
    [command] = line.report(45, "B").commands
    explained = line.explain()
    assert to_json(explained)
    assert explained["why"]["inputs"] == command.why["inputs"]
    assert ("inference" in explained) == (strategy in ("fuzzy", "paper"))
    if inference := explained.get("inference"):
        marked = {
            figure["title"].split()[0]: figure["layout"]["shapes"][0]["x0"]
            for figure in inference["outputs"]
        }
        assert marked == pytest.approx(command.why["outputs"], abs=0.006)
        strongest = command.why["rules"][0]["strength"]
        assert inference["rules"][0]["strength"] == pytest.approx(strongest, abs=0.006)


def test_a_flood_of_trains_fills_neither_the_history_nor_the_diagram(line, monkeypatch):
    monkeypatch.setattr(history, "MOST_CALLS", 100)
    line.view = LineView("Actual", line.controller, History())
    for number in range(history.MOST_COMMANDS + 10):
        line.report(0, "B", trip_id=f"added{number}", train_id=f"T{number}")
    assert len(line.view.history.commands) == history.MOST_COMMANDS
    assert len(line.view.history.recent_calls) == 100
    assert len(line.ask(diagram.trains)) == diagram.MOST_TRAINS
    line.report(2 * 3600, "B", trip_id=None, train_id="late")
    assert len(line.view.history.recent_calls) == 1


def test_viewers_share_one_building_of_a_document():
    builds = []

    async def build():
        builds.append(await asyncio.sleep(0))
        return {"build": len(builds)}

    async def read_together(shared):
        return set(await asyncio.gather(*(shared.read() for _ in range(10))))

    assert asyncio.run(read_together(CachedDocument(build, interval_s=3600))) == {b'{"build":1}'}
    assert len(asyncio.run(read_together(CachedDocument(build, interval_s=0)))) == 10


def test_other_work_gets_in_between_the_pieces_and_may_change_what_is_being_read():
    items = dict.fromkeys(range(100_000))

    async def read():
        seen = 0
        async for _ in in_pieces(items):
            if not seen:
                asyncio.get_running_loop().call_soon(items.clear)
            seen += 1
        return seen, len(items)

    assert asyncio.run(read()) == (100_000, 0)
