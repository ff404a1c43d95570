"""Small feeds and logs of the kinds that operators publish, each with its right result."""

import json
import shutil
from pathlib import Path

import pytest
from google.protobuf import text_format
from google.transit.gtfs_realtime_pb2 import FeedMessage

from regulator.formats.line_folder import load_line
from tests.support.servers import Client, Mosquitto

INPUTS = Path(__file__).parent / "inputs"


class Case:
    def __init__(self, cli, scratch, name, routes, flags):
        self.cli, self.scratch, self.folder = cli, scratch, INPUTS / name
        self.line = scratch / "line"
        chosen = [word for route in routes for word in ("--route", route)]
        words = (self.folder / "gtfs", *chosen, "--id", "m", "--out", self.line, *flags, "--json")
        self.imported = cli("import", "gtfs", *words).json

    def replay(self, log="stop_visits.csv", *flags):
        """The result, with each command's payload under "sent"."""
        out = self.scratch / "commands.jsonl"
        words = (self.folder / log, "--line", self.line, "--out", out, "--json", *flags)
        found = self.cli("replay", *words).json
        return found | {
            "sent": [json.loads(each)["payload"] for each in out.read_text().splitlines()]
        }

    def bridge(self, broker):
        """The bridge's counts, and the payloads that it published."""
        feed = text_format.Parse((self.folder / "s.textproto").read_text(), FeedMessage())
        (snapshot := self.scratch / "s.pb").write_bytes(feed.SerializeToString())
        with Client(broker, ["metro/m/position/+"]) as client:
            words = (snapshot, "--line", self.line, "--broker", broker.url, "--json")
            counts = self.cli("bridge", "gtfs-realtime", *words).json
            client.wait_for("metro/m/position/+", counts["published"])
        return counts, [each.payload for each in client.heard]

    def replay_positions(self, payloads):
        records = ({"topic": "metro/m/position/v", "payload": each} for each in payloads)
        (log := self.scratch / "log.jsonl").write_text("\n".join(map(json.dumps, records)))
        return self.replay(log)


@pytest.fixture
def case(cli, tmp_path):
    return lambda name, *routes, flags=(): Case(cli, tmp_path, name, routes or ["M"], flags)


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("broker")) as running:
        yield running


def pick(row, keys):
    return tuple(row[key] for key in keys.split())


def test_a_stations_bays_are_one_station(case):
    assert case("bay-names").imported["stations"] == 4


def test_the_default_day_is_not_the_saturday_of_track_works(case, cli):
    works = case("busiest-day")
    assert works.imported["trips"] == 96
    words = ("--line", works.line, "--scenario", "morning-peak", "--seeds", 1, "--jobs", 1)
    found = cli("simulate", *words, "--strategy", "fuzzy", "--json").json["strategies"]["fuzzy"]
    assert pick(found, "mean_wait_s trip_time_s") == pytest.approx((154, 294), rel=0.05)


@pytest.mark.parametrize("log", ["stop_visits.csv", "positions.jsonl"])
def test_coupled_units_are_one_train_with_one_command(case, log):
    coupled = case("coupled-cars")
    found = coupled.replay(log)
    assert pick(found["overall"], "calls headway_mean_s bunched_percent") == (16, 300, 0)
    assert any("one train" in note for note in found["notes"])
    lines = (coupled.folder / log).read_text().splitlines()
    front = coupled.scratch / log
    front.write_text(
        "\n".join(each for each in lines if not any(f"T{n}b" in each for n in range(4)))
    )
    assert found["sent"] == coupled.replay(front)["sent"]
    assert len(found["sent"]) == 12


def test_a_trip_that_nobody_may_board_is_no_part_of_the_plan(case):
    deadhead = case("deadhead-trip")
    assert "Trips that nobody may board are no part of the plan: X." in deadhead.imported["assumed"]
    found = deadhead.replay()
    assert found["overall"]["excess_wait_s"] == found["stops"]["A0"]["excess_wait_s"] == 0
    empty = {"timestamp": 1780319100, "stop_id": "A0", "status": "STOPPED_AT", "trip_id": "X"}
    assert pick(deadhead.replay_positions([empty]), "commands rejected") == (
        0,
        {"not_in_service": 1},
    )


@pytest.mark.parametrize("flags", [(), ("--column", "actual_arrival_time=event_time")])
def test_a_log_may_have_a_row_for_each_arrival_and_departure(case, flags):
    found = case("event-rows").replay("events.csv", *flags)
    assert pick(found["overall"], "dwell_mean_s delay_mean_s punctual_percent") == (40, 70, 0)
    assert found["rejected"] == {}


def test_the_warning_of_a_lapsed_calendar_says_what_happens(case):
    lapsed = case("lapsed-calendar")
    [warning] = [each for each in lapsed.imported["warnings"] if "calendar ended" in each]
    assert "still follow their timetabled times" in warning
    assert {each["why"]["basis"] for each in lapsed.replay("positions.jsonl")["sent"]} == {
        "timetable"
    }


@pytest.mark.parametrize("has_route_id", [True, False])
def test_another_routes_trains_in_a_log_are_not_counted(case, has_route_id):
    shared = case("log-other-route")
    lines = (shared.folder / "stop_visits.csv").read_text().splitlines()
    log = shared.scratch / "log.csv"
    log.write_text("\n".join(each if has_route_id else each.rpartition(",")[0] for each in lines))
    found = shared.replay(log)
    keys = "calls headway_mean_s bunched_percent excess_wait_s"
    assert pick(found["stops"]["B0"], keys) == (4, 300, 0, 0)
    assert list(found["rejected"]) == ["other_route"]
    assert {each["trip_id"] for each in found["sent"]} == {"T0", "T1", "T2", "T3", "R0"}


def test_a_trip_may_go_out_round_a_loop_and_back(case):
    lollipop = case("lollipop")
    found = lollipop.replay("stop_visits.csv", "--what-if", "--strategy", "timetable")
    assert pick(found["overall"], "headway_mean_s bunched_percent excess_wait_s") == (300, 0, 0)
    assert found["commands"] == found["overall"]["calls"] * 7 / 8
    assert {each["why"]["basis"] for each in found["sent"]} == {"timetable"}
    assert found["what_if"]["strategies"]["timetable"]["mean_wait_s"] == pytest.approx(150, abs=1)
    assert not any("direction" in each for each in lollipop.imported["warnings"])


def test_a_planned_break_at_one_stop_is_no_wait(case):
    found = case("peak-only-stop").replay()
    assert {row["excess_wait_s"] for row in (found["overall"], *found["stops"].values())} == {0}


def test_two_routes_may_both_be_direction_0(case):
    both = case("route-per-direction", "NORTH", "SOUTH")
    assert pick(both.replay()["overall"], "headway_mean_s mean_wait_s") == (300, 150)
    south = {"timestamp": 1707120300, "stop_id": "C1", "status": "STOPPED_AT", "direction_id": 0}
    assert both.replay_positions([south])["sent"][0]["next_stop_id"] == "B1"


@pytest.mark.parametrize("numbers", [(10, 20, 30, 40), ("",) * 4])
def test_a_layover_logged_as_two_rows_is_one_call(case, numbers):
    layover = case("rt-layover-sequence")
    calls = ("A0,08:00:00", "B0,08:01:30", "B0,08:03:30", "C0,08:05:00")
    rows = [f"2026-06-01,AB,{n},{c},{c[3:]}" for n, c in zip(numbers, calls, strict=True)]
    header = "service_date,trip_id,stop_sequence,stop_id,actual_arrival_time,actual_departure_time"
    (log := layover.scratch / "log.csv").write_text("\n".join([header, *rows]))
    assert pick(layover.replay(log)["stops"]["B0"], "calls dwell_mean_s delay_mean_s") == (
        1,
        120,
        0,
    )


@pytest.mark.parametrize(
    ("name", "trip_id", "source"),
    [
        ("rt-lat-lon-only", "T1", "coordinates"),
        ("rt-layover-sequence", "AB", "reported"),
        ("rt-trip-updates-only", "T1", "trip_update"),
    ],
)
def test_the_bridge_finds_the_train_standing_at_b(case, broker, name, trip_id, source):
    counts, [payload] = case(name).bridge(broker)
    assert pick(payload, "status stop_id trip_id") == ("STOPPED_AT", "B0", trip_id)
    assert counts["sources"] == {source: 1}


def test_a_trip_may_be_named_by_route_direction_and_start(case, broker):
    unnamed = case("rt-no-trip-id")
    [command] = unnamed.replay_positions(unnamed.bridge(broker)[1])["sent"]
    assert (command["trip_id"], command["why"]["delay_s"]) == ("T1", 90)


def test_another_routes_train_is_known_by_its_trip_id_alone(case, broker):
    shared = case("rt-other-route")
    assert pick(shared.bridge(broker)[0], "published skipped") == (0, {"other_route": 1})
    theirs = {"timestamp": 1780319200, "stop_id": "C0", "status": "STOPPED_AT"}
    found = shared.replay_positions([theirs | {"trip_id": "N1"}, theirs | {"route_id": "N"}])
    assert pick(found, "commands rejected") == (0, {"other_route": 2})


def test_blank_stops_come_from_the_scheduled_sequence(case):
    blank = case("tides-scheduled-sequence", "RED")
    found = blank.replay("missing.csv")
    assert (found["overall"]["calls"], found["overall"]["punctual_percent"]) == (13, 100)
    found = blank.replay("shifted.csv")
    assert (list(found["stops"]), found["rejected"]) == (["A0", "C0", "D0", "E0"], {"no_stop": 1})


def test_station_activities_give_the_demand(case):
    counts = INPUTS / "tides-station-activities" / "station_activities.csv"
    line = load_line(case("tides-station-activities", "RED", flags=("--counts", counts)).line)
    assert line.demand.entries_per_hour["A"] == (0,) * 8 + (400,) + (0,) * 15


def test_trips_performed_links_a_log_to_the_timetable(case):
    found = case("tides-trips-performed").replay()
    assert pick(found["overall"], "delay_mean_s punctual_percent") == (120, 0)


def test_a_live_trip_id_may_be_the_end_of_the_timetables(case):
    found = case("trip-id-suffix").replay("positions.jsonl")
    assert {(each["trip_id"], each["why"]["delay_s"]) for each in found["sent"][1:]} == {("T0", 90)}
    assert found["notes"] == []


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("bay-names", "[demand.entries]\nB0 = 100\nB1 = 100"),
        ("deadhead-trip", '[[sections]]\nfrom_stop_id = "A0"\nto_stop_id = "D0"\nlength_m = 3000'),
    ],
)
def test_a_folder_that_names_a_bay_or_an_empty_trips_section_opens(cli, tmp_path, name, settings):
    shutil.copytree(INPUTS / name / "gtfs", tmp_path / "gtfs")
    (tmp_path / "line.toml").write_text(f'format = 1\nid = "m"\n{settings}')
    assert cli("check", "--line", tmp_path, "--json").json["stations"] == 4


def test_fuzzy_is_no_later_than_no_regulation_where_expresses_overtake(case, cli):
    words = ("--line", case("express-overtakes").line, "--scenario", "morning-peak", "--jobs", 1)
    found = cli("simulate", *words, "--seeds", 4, "--strategy", "fixed", "fuzzy", "--json").json
    fixed, fuzzy = found["strategies"].values()
    assert fuzzy["lateness_s"] < fixed["lateness_s"]
    assert fuzzy["punctuality_percent"] >= fixed["punctuality_percent"]


def test_a_first_stops_headways_are_between_departures(case):
    found = case("first-stop-headway").replay()
    assert pick(found["stops"]["A0"], "mean_wait_s excess_wait_s bunched_percent") == (150, 0, 0)
    assert found["overall"]["excess_wait_s"] == 0


def test_a_terminals_tracks_are_judged_together(case):
    stops = case("terminal-track-ids").replay()["stops"]
    assert stops["A-t2"]["excess_wait_s"] == stops["A0"]["excess_wait_s"] == 0


def test_service_days_that_overlap_make_one_service(case):
    found = case("overlapping-service-days").replay()
    assert pick(found["overall"], "headway_mean_s mean_wait_s excess_wait_s") == (300, 150, 0)
    assert pick(found, "commands rejected") == (168, {})


def test_a_stations_two_sides_may_have_other_names(case):
    imported = case("abbreviated-station-names").imported
    assert imported["stations"] == 3
    assert any("Bay A and Harbour Square Station" in each for each in imported["assumed"])


def test_a_blank_count_is_not_zero(case):
    counts = INPUTS / "blank-count-is-zero" / "station_activities.csv"
    blank = case("blank-count-is-zero", flags=("--counts", counts))
    assert load_line(blank.line).demand.entries_per_hour["A"][7:10] == (900, 900, 900)
    assert any("A at 08:00" in each for each in blank.imported["warnings"])


def test_non_stop_expresses_do_not_keep_locals_out_of_the_terminus(case, cli):
    mixed = case("non-stop-express-starves-locals")
    words = ("--line", mixed.line, "--scenario", mixed.folder / "calm.toml", "--seeds", 1)
    found = cli("simulate", *words, "--jobs", 1, "--strategy", "fixed", "--json").json
    assert found["strategies"]["fixed"]["lateness_s"] < 15
