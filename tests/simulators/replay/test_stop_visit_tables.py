import gc
from collections import Counter
from datetime import UTC, datetime

import pyarrow.csv
import pyarrow.parquet
import pytest

from regulator.formats.line_folder import load_line
from regulator.indicators.calls import CallRecord
from simulators.replay.logs import Request, open_log
from tests.support.lines import imported, write_line
from tests.support.needs import shared_data
from tests.support.workbooks import workbook_bytes


def payloads(logs, table):
    log = open_log(table, Request(load_line(logs.line)))
    return [payload for (_, payload), _ in log.messages(lambda fraction: None)]


def test_the_real_blue_line_day_has_the_published_figures(cli):
    table = shared_data("mbta/stop_visits_2024-02-07.csv")
    result = cli("replay", table, "--line", imported("blue"), "--json")
    found, stop = result.json, result.json["stops"]["70045"]
    assert (stop["calls"], stop["headway_mean_s"], stop["mean_wait_s"]) == (169, 416.7, 242.2)
    assert found["overall"]["calls"] + sum(found["rejected"].values()) == 3896
    assert "70050" not in found["stops"]
    assert "Replaying: 100%" in result.err


def test_the_mbtas_own_file_gives_what_its_tides_copy_does(cli):
    own, copy = (
        cli("replay", shared_data(f"mbta/{name}"), "--line", imported("blue"), "--json").json
        for name in ("lamp_2024-02-07.parquet", "stop_visits_2024-02-07.csv")
    )
    assert own["rejected"].pop("other_route") == 2171  # Mattapan's
    assert own == copy
    assert own["unreported_stops"] == ["70050"]


def test_a_workbook_gives_what_csv_does(logs, replay, tmp_path):
    rows = logs.visits((0, 100, 30))
    cells = [
        [
            datetime.fromtimestamp(value, UTC).replace(tzinfo=None) if type(value) is int else value
            for value in row.values()
        ]
        for row in rows
    ]
    (tmp_path / "day.xlsx").write_bytes(workbook_bytes(Day=[list(rows[0]), *cells]))
    assert replay(tmp_path / "day.xlsx").json == replay(logs.table(rows)).json


def in_minutes(row):
    return {key: value // 60 * 60 for key, value in row.items() if type(value) is int}


def later(row):
    return {key: value + 5 * 3600 for key, value in row.items() if type(value) is int}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (in_minutes, "Every actual time is on a whole minute"),
        (later, "None of the log's 3 trips matched the timetable: 3 are over three hours off"),
        (lambda row: {"trip_id_performed": ""}, "3 have no trip id"),
        (lambda row: {"trip_id_performed": row["vehicle_id"]}, "3 have ids such as 'V0', and"),
        (lambda row: {"route_id": "Metro"}, "route_id is Metro, and the line's is R"),
        (lambda row: {"stop_id": row["stop_id"].replace("C", "")}, "reported at C (Stop C)"),
    ],
)
def test_a_log_that_is_less_than_it_seems_is_said_to_be(logs, replay, change, words):
    assert replay(logs.table(logs.visits())).json["notes"] == []
    [note] = replay(logs.table([row | change(row) for row in logs.visits()])).json["notes"]
    assert words in note


def test_figures_that_rest_on_few_calls_are_marked(cli, logs, replay):
    assert not replay(logs.table(logs.visits([0] * 6))).json["stops"]["B"]["few_calls"]
    found = replay(table := logs.table(logs.visits([0] * 5))).json
    assert (found["stops"]["B"]["few_calls"], found["overall"]["few_calls"]) == (True, False)
    assert cli("replay", table, "--line", logs.line).out.count("few calls") >= 4


@pytest.mark.parametrize("without", [[], ["vehicle_id"]])
def test_a_trip_is_found_by_its_direction_and_start(logs, replay, without):
    rows = logs.visits((0, 100, 30))
    starts = {"out0": "08:00:00", "out1": "08:05:00", "out2": "08:10:00"}
    renamed = [
        row
        | {
            "trip_id_performed": "",
            "direction_id": 0,
            "Start time": starts[row["trip_id_performed"]],
        }
        for row in rows
    ]
    assert replay(logs.table(renamed, without)).json == replay(logs.table(rows)).json


def test_trips_performed_says_which_trips_are_not_the_lines_service(logs, replay):
    (logs.folder / "may_trips_performed.csv").write_text(
        "service_date,trip_id_performed,route_id,trip_type\n"
        "2024-03-05,pout0,R,In service\n2024-03-05,pout1,R,Deadhead\n2024-03-05,pout2,N,\n"
    )
    rows = [row | {"trip_id_performed": "p" + row["trip_id_performed"]} for row in logs.visits()]
    (logs.folder / "may_trips_performed.schema.json").write_text("{}")
    found = replay(table := logs.table(rows, name="may_stop_visits.csv")).json
    assert replay(table, "--out", logs.folder / "may_trips_performed.csv").status == 2
    assert found["rejected"] == {"not_in_service": 4, "other_route": 4}


def test_a_vehicle_id_that_changes_on_the_way_changes_no_figure(logs, replay):
    rows = logs.visits((0, 100, 30))
    renamed = [
        row | {"vehicle_id": row["vehicle_id"] + "'" * (row["stop_id"] > "B")} for row in rows
    ]
    expected = replay(logs.table(rows)).json
    assert replay(logs.table(renamed)).json == expected
    found = replay(logs.log(logs.positions(renamed))).json
    assert found | {"notes": []} == expected


def test_a_what_if_on_another_lines_log_says_that_its_stops_are_unknown(logs, replay):
    rows = [row | {"stop_id": "Z" + row["stop_id"]} for row in logs.visits()]
    assert "the line has no stop 'ZA'" in replay(logs.table(rows), "--what-if").err


def test_a_table_gives_what_its_messages_would(logs, replay, tmp_path):
    rows = logs.visits((0, 100, 30))
    table = replay(logs.table(rows[::-1]), "--out", tmp_path / "table").json
    assert table == replay(logs.log(logs.positions(rows)), "--out", tmp_path / "log").json
    assert logs.read(tmp_path / "table") == logs.read(tmp_path / "log")


@pytest.mark.parametrize("column", ["vehicle_id", "trip_id_performed", "actual_departure_time"])
def test_a_table_may_lack(logs, replay, column):
    found = replay(logs.table(logs.visits((0, 100, 0)), without=[column])).json
    assert (found["commands"], found["stops"]["C"]["mean_wait_s"]) == (9, 166.7)


def test_a_row_with_only_a_departure_is_still_a_call_and_gets_its_command(logs, replay):
    found = replay(logs.table(logs.visits(), without=["actual_arrival_time"])).json
    assert (found["commands"], found["rejected"]) == (9, {"no_times": 3})
    assert found["stops"]["A"]["headway_mean_s"] == 300


def test_a_vehicle_with_no_trip_ids_is_cut_into_trips_where_it_turns(logs, replay):
    out = logs.visits()
    back = [
        row
        | {"stop_id": "DCBA"["ABCD".index(row["stop_id"])]}
        | {key: row[key] and row[key] + 450 for key in row if key.endswith("_time")}
        for row in out
    ]
    found = replay(logs.table(out + back, without=["trip_id_performed"])).json
    assert (found["commands"], found["stops"]["B"]["calls"]) == (18, 6)
    assert found["stops"]["B"]["headway_mean_s"] == 300


def test_a_train_leaves_for_the_next_stop_of_the_line_with_its_load(logs):
    rows = [row | {"departure_load": 751} for row in logs.visits([0]) if row["stop_id"] != "B"]
    leaving = payloads(logs, logs.table(rows))[1]
    assert (leaving["status"], leaving["stop_id"]) == ("IN_TRANSIT_TO", "B")
    assert leaving["load_percent"] == 50


def test_the_logs_scheduled_times_come_before_the_timetables(logs, replay):
    rows = logs.visits((90, 90, 90))
    assert replay(logs.table(rows)).json["stops"]["B"]["punctual_percent"] == 0
    rows = [row | {"schedule_departure_time": row["actual_departure_time"]} for row in rows]
    assert replay(logs.table(rows)).json["stops"]["B"]["punctual_percent"] == 100


def test_another_export_is_read_through_its_column_names(logs, replay):
    table = logs.table(logs.visits())
    expected = replay(table).json
    table.write_text(table.read_text().replace("stop_id", "Plataforma"))
    assert "Plataforma" in replay(table).err
    assert replay(table, "--column", "stop_id=Plataforma").json == expected


def test_other_lines_stops_are_counted(logs, replay):
    rows = logs.visits()
    found = replay(logs.table([*rows, rows[0] | {"stop_id": "Z", "trip_id_performed": "z"}])).json
    assert (found["rejected"], found["commands"]) == ({"unknown_stop": 1}, 9)
    assert "no stop 'Z'" in found["rejected_examples"]["unknown_stop"]


def test_counted_passengers_change_the_flow_that_strategies_see(logs, replay, tmp_path):
    (counts := tmp_path / "counts.csv").write_text("station,hour,entries\nStop B,8,90000\nZ,8,1\n")
    table, out = logs.table(logs.visits()), tmp_path / "out"
    flags = ("--strategy", "timetable", "--out", out, "--date", "2024-03-05")
    found = replay(table, *flags, "--counts", counts).json
    at_b = [each["payload"] for each in logs.read(out) if each["payload"]["stop_id"] == "B"]
    assert [command["dwell_s"] for command in at_b] == [30] * 3
    assert "'Z'" in found["notes"][1]
    counts.write_text("station,hour,entries\nZ,8,1\n")
    assert replay(table, "--counts", counts).status == 2


def test_a_month_is_worked_through_a_day_at_a_time_and_keeps_its_first_full_day(logs):
    whole = [0] * 12
    rows = logs.visits() + [row for day in range(1, 26) for row in logs.visits(whole, days=day)]
    held = Counter()

    def count_records(record):
        if (day := record[1]["timestamp"][:10]) not in held and day[-1] == "0":
            held[day] = sum(type(each) is CallRecord for each in gc.get_objects())

    log = open_log(logs.table(rows), Request(load_line(logs.line)))
    findings = log.replay(count_records, lambda fraction: None)
    assert (len(findings.dates), str(findings.day.date)) == (26, "2024-03-06")
    assert held["2024-03-30"] <= held["2024-03-10"]


def test_the_readable_report_has_stops_hours_and_commands(cli, logs):
    result = cli("replay", logs.table(logs.visits((0, 100, 0))), "--line", logs.line)
    for words in ("21 messages, 12 calls", "Stop B", "08:00", "would have been sent"):
        assert words in result.out
    assert "Mean headway, s" in result.out


def test_parquet_gives_what_csv_does(logs, replay, tmp_path):
    table = logs.table(logs.visits((0, 100, 30)))
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(table), tmp_path / "visits.parquet")
    assert replay(tmp_path / "visits.parquet").json == replay(table).json


def test_a_lap_of_a_circle_is_one_trip_and_passes_its_first_station_once(cli, logs, tmp_path):
    trips = {f"out{n}": (0, 8 * 3600 + 300 * n, "ABCA") for n in range(3)}
    line = write_line(tmp_path / "circle", trips=trips)
    rows = [row | {"stop_id": row["stop_id"].replace("D", "A")} for row in logs.visits()]
    found = cli("replay", logs.table(rows), "--line", line, "--what-if", "--json").json
    at_a = found["stops"]["A"]
    assert (at_a["calls"], at_a["headway_mean_s"], at_a["bunched_percent"]) == (6, 300, 0)
    assert found["what_if"]["logged"]["trip_time_s"] == 280


def numbered(rows):
    return [row | {"trip_stop_sequence": "ABCD".index(row["stop_id"]) + 1} for row in rows]


@pytest.mark.parametrize("trip_id", ["out0", "shuttle"])
@pytest.mark.parametrize("without", [(), ("vehicle_id",), ("trip_stop_sequence",)], ids=str)
def test_many_trains_under_one_trip_id_are_many_trains(logs, replay, trip_id, without):
    rows = [row | {"trip_id_performed": trip_id} for row in numbered(logs.visits([0] * 5))]
    found = replay(logs.table(rows, without)).json
    overall = found["overall"]
    assert (overall["calls"], overall["headway_mean_s"], overall["excess_wait_s"]) == (20, 300, 0)
    assert overall["delay_mean_s"] == (0 if trip_id == "out0" else None)
    assert (found["commands"], found["rejected"]) == (15, {})


def test_one_vehicle_may_run_one_trip_id_again_and_again(logs, replay):
    rows = numbered(logs.visits([0] * 7)[::-1])
    again = {"trip_id_performed": "duty", "vehicle_id": "V"}
    rows = [row | again for row in rows if row["vehicle_id"] in ("V0", "V3", "V6")]
    overall = replay(logs.table(rows)).json["overall"]
    assert (overall["calls"], overall["headway_mean_s"]) == (12, 900)


@pytest.mark.parametrize(
    "without", [(), ("trip_stop_sequence",), ("trip_stop_sequence", "trip_id_performed")], ids=str
)
def test_a_train_that_stops_twice_at_a_platform_has_one_call(logs, replay, without):
    rows = numbered(logs.visits((0, 0, 0)))
    at_b = rows[5]
    arrival_s, departure_s = at_b["actual_arrival_time"], at_b["actual_departure_time"]
    at_b["actual_departure_time"] = arrival_s + 5
    again = {"actual_arrival_time": arrival_s + 12, "actual_departure_time": departure_s}
    stop = replay(logs.table([*rows, at_b | again], without)).json["stops"]["B"]
    assert (stop["calls"], stop["dwell_mean_s"], stop["headway_mean_s"]) == (3, 20, 300)


@pytest.mark.parametrize("original_ran", [True, False])
@pytest.mark.parametrize("names_original", [True, False])
def test_a_duplicated_trip_is_an_extra(logs, replay, original_ran, names_original):
    rows = logs.visits((0, 0, 0))
    copy = [
        row
        | {"trip_id_performed": "copy", "vehicle_id": "X"}
        | {key: row[key] + 150 for key in row if key.endswith("_time") and row[key]}
        for row in rows[4:8]
    ]
    rows = [row for row in rows if original_ran or row["trip_id_performed"] != "out1"] + copy
    for row in rows if names_original else ():
        row["trip_id_scheduled"] = row["trip_id_performed"].replace("copy", "out1")
    (logs.folder / "trips_performed.csv").write_text(
        "service_date,trip_id_performed,trip_id_scheduled,schedule_relationship\n"
        "2024-03-05,copy,out1,Duplicated"
    )
    overall = replay(logs.table(rows)).json["overall"]
    assert (overall["calls"], overall["delay_mean_s"]) == (len(rows), 0)
