"""The `import gtfs` and `check` commands, on real feeds and on made-up ones."""

import shutil
from collections import Counter
from pathlib import Path

import pytest

from regulator.formats.line_folder import load_line
from tests.support.lines import FEEDS, imported, write_feed, write_line

EIGHT = 8 * 3600
A_TO_B = '[[sections]]\nfrom_stop_id = "A"\nto_stop_id = "B"\nlength_m = 1000\n'
MISSPELT_TRIP = "trip_id,start_time,end_time,headway_secs\nOut0,8:00:00,9:00:00,300\n"


@pytest.fixture
def run_import(cli, tmp_path):
    feed = write_feed(tmp_path / "feed")

    def run(*more, line_id="x", out=tmp_path / "line"):
        return cli("import", "gtfs", feed, "--route", "R", "--id", line_id, "--out", out, *more)

    return run


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("heading", ["", "format = 1\n", "[train]\n"])
def test_sections_are_fitted_to_the_train_from_a_file(run_import, tmp_path, heading):
    (tmp_path / "train.toml").write_text(f"{heading}max_speed_kmh = 60\npower_kw = 900\n")
    usual = run_import(out=tmp_path / "usual")
    given = run_import("--train", tmp_path / "train.toml")
    assert (usual.status, given.status) == (0, 0)
    line, other = load_line(tmp_path / "line"), load_line(tmp_path / "usual")
    assert (line.train.max_speed_kmh, line.train.power_kw) == (60, 900)
    section = line.sections["A", "B"]
    assert section.track != other.sections["A", "B"].track
    assert section.profiles[0].run_s < 80 < section.profiles[-1].run_s
    text = (tmp_path / "line/line.toml").read_text(encoding="utf-8")
    assert "max_speed_kmh = 60\npower_kw = 900\nmax_effort_kn = 400  # assumed\n" in text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("power_kv = 900", "did you mean 'power_kw'"),
        ("receptivity = 27", "less than or equal to 1"),
        ("", "none of"),
    ],
)
def test_a_bad_train_file_is_refused_and_nothing_is_written(run_import, tmp_path, text, cause):
    (tmp_path / "train.toml").write_text(text)
    finished = run_import("--train", tmp_path / "train.toml")
    assert finished.status == 2
    assert cause in finished.err.partition("train.toml:")[2]
    assert not (tmp_path / "line").exists()


@pytest.mark.parametrize(
    ("name", "weekday", "stations", "trips"),
    [
        ("blue", "2024-02-07", 12, 298),
        ("red", "2026-02-04", 27, 425),
        ("sao_paulo", "2019-10-02", 17, 350),
        ("trensurb", "2019-10-02", 22, 305),
        ("bart", "2018-10-03", 19, 152),
    ],
)
def test_a_real_feed_has_its_stations_and_trips(cli, name, weekday, stations, trips):
    report = cli("check", "--line", imported(name), "--date", weekday, "--json").json
    assert (report["stations"], report["trips"]) == (stations, trips)
    assert len(report["warnings"]) <= 5


@pytest.mark.parametrize("name", FEEDS)
def test_a_real_timetable_can_be_kept_with_room_both_ways(cli, name):
    for section in cli("check", "--line", imported(name), "--json").json["sections"]:
        span_s = section["slowest_s"] - section["fastest_s"]
        share = (section["timetable_s"] - section["fastest_s"]) / span_s
        assert 3 / 16 - 0.01 <= share <= 12 / 16 + 0.01, section


def test_only_a_route_that_needs_it_gets_a_faster_train():
    assert [load_line(imported(name)).train.max_speed_kmh for name in ("blue", "bart")] == [80, 100]


def test_a_bare_line_toml_gives_the_line_that_import_does(tmp_path):
    shutil.copytree(imported("blue") / "gtfs", tmp_path / "gtfs")
    (tmp_path / "line.toml").write_text('format = 1\nid = "blue"')
    bare, full = load_line(tmp_path), load_line(imported("blue"))
    assert vars(bare) == vars(full) | {"folder": tmp_path}


def test_assumed_demand_fills_the_busiest_section_to_60_percent_and_no_hour_more():
    line = load_line(imported("blue"))
    middle, count = line.stations[5].id, len(line.stations)
    trains = Counter(
        (trip.direction_id, int(trip.departures_s[5] // 3600) % 24)
        for trip in line.timetable.trips.values()
    )
    loads = [
        line.demand.entries_per_hour[middle][hour] * 6 * 6 / (count - 1) / (trips * 1502)
        for (_, hour), trips in trains.items()
    ]
    assert 0.59 <= max(loads) <= 0.6
    assert len(set(line.demand.entries_per_hour.values())) == 1


def peak_entries(folder, *patterns):
    trips = {
        f"{stop_ids}{n}": (direction_id, 7 * 3600 + 300 * n + 100 * index, stop_ids)
        for index, (direction_id, stop_ids) in enumerate(patterns)
        for n in range(6)
    }
    return max(load_line(write_line(folder, trips=trips)).demand.entries_per_hour["A"])


@pytest.mark.parametrize(
    ("patterns", "share"),
    [
        ([(0, "ABCD"), (1, "DCBA")], 1),
        ([(0, "ABCD"), (1, "DCBA"), (0, "AD"), (1, "DA")], 1),
        ([(0, "ABCDA"), (1, "ADCBA")], 1),
        ([(0, "ABCDA")], 0.5),
    ],
    ids=["plain", "expresses", "circle", "one way"],
)
def test_assumed_demand_counts_only_trains_that_passengers_can_take(tmp_path, patterns, share):
    # Six trains at 60 % over the middle section, which carries 4/3 of a station's entries.
    expected = share * 6 * 0.6 * 1502 / (4 / 3)
    assert peak_entries(tmp_path, *patterns) == pytest.approx(expected, rel=0.01)


def test_a_calendar_may_say_always_with_extreme_dates(cli, tmp_path):
    calendar = write_feed(tmp_path / "feed") / "calendar.txt"
    calendar.write_text(calendar.read_text().replace("20200101,20391231", "19700101,99991231"))
    cli("import", "gtfs", calendar.parent, "--route", "R", "--id", "x", "--out", tmp_path / "x")
    assert cli("check", "--line", tmp_path / "x", "--json").json["trips"] == 6


def test_a_circle_may_run_one_way(cli, tmp_path):
    line = write_line(tmp_path, trips={"round": (0, EIGHT, "ABCDA")})
    assert "direction" not in " ".join(cli("check", "--line", line, "--json").json["warnings"])


def test_counts_replace_the_assumed_entries(run_import, tmp_path):
    counts = tmp_path / "counts.csv"
    counts.write_text("Station;Hour;Entries\nStop A;8;1200\nB;8;300\nB;9;50\nAirport;8;5\n")
    report = run_import("--counts", counts, "--json").json
    entries = load_line(tmp_path / "line").demand.entries_per_hour
    assert (entries["A"][8:10], entries["B"][8:10]) == ((1200, 0), (300, 50))
    assert "Entries are assumed where the counts have none: Stop C; Stop D." in report["assumed"]
    assert any(warning.endswith("of the line: Airport.") for warning in report["warnings"])


def test_counts_for_another_line_are_refused(run_import, tmp_path):
    (tmp_path / "counts.csv").write_text("station,hour,entries\nAirport,8,5\n")
    finished = run_import("--counts", tmp_path / "counts.csv")
    assert finished.status == 2
    assert "none of its stations is on the line" in finished.err


@pytest.mark.parametrize("line_id", ["a/b #+", 'Linha "5" \\ Lilás', "7", "two\nlines"])
def test_any_text_is_a_line_id(run_import, line_id):
    assert run_import("--json", line_id=line_id).json["id"] == line_id


def test_a_feeds_text_stays_text_in_line_toml(run_import, tmp_path):
    odd_id, odd_name = 'a."b" = 1', "Park\n[train]\x1b"
    stops = [("stop_id", "stop_name"), (odd_id, odd_name), ("B", "Mill"), ("C", "Quay")]
    write_feed(tmp_path / "feed", {"t": (0, EIGHT, ["B", odd_id, "C"])}, dwell_s=40, stops=stops)
    assert run_import().status == 0
    stop = load_line(tmp_path / "line").stops[odd_id]
    assert (stop.name, stop.dwell_max_s) == (odd_name, 40)


def test_an_edited_folder_is_replaced_only_with_force_and_other_files_stay(run_import, tmp_path):
    folder = tmp_path / "line"
    run_import()
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)
    refused = run_import(line_id="y")
    assert (refused.status, contents(folder)) == (2, before)
    assert "--force" in refused.err
    assert run_import("--force", "--json", line_id="y").json["id"] == "y"
    assert sorted(path.name for path in folder.iterdir()) == ["gtfs", "line.toml", "notes.txt"]


def test_a_failure_half_way_leaves_the_old_folder(run_import, tmp_path, monkeypatch):
    run_import()
    before = contents(tmp_path)
    rename = Path.rename

    def fail_on_the_last_move(source, target):
        if source.parts[-2:] == ("new", "line.toml"):
            raise OSError("the disk has gone")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", fail_on_the_last_move)
    assert run_import("--force", line_id="y").status == 2
    assert contents(tmp_path) == before


def test_not_even_force_replaces_the_feed_with_its_own_extract(cli, tmp_path):
    feed = write_feed(tmp_path / "gtfs")
    finished = cli(
        "import", "gtfs", feed, "--route", "R", "--id", "x", "--out", tmp_path, "--force"
    )
    assert finished.status == 2
    assert "would replace the feed itself" in finished.err


def test_check_says_which_day_it_counted_and_finds_nothing_wrong_with_line5(cli):
    report = cli("check", "--line", "line5", "--json").json
    assert (report["stations"], report["warnings"]) == (17, [])
    text = cli("check", "--line", "line5").out
    assert f"{report['trips']} trips on Monday {report['date']}" in text
    assert "The track is level." in text


def test_a_day_outside_the_calendar_is_explained(cli, tmp_path):
    report = cli("check", "--line", write_line(tmp_path), "--date", "2001-01-01", "--json").json
    assert report["trips"] == 0
    assert report["warnings"] == [
        "No trips run on 2001-01-01. The calendar covers 2020-01-01 to 2039-12-31."
    ]


def test_a_date_that_is_not_one_is_refused(cli):
    finished = cli("check", "--line", "line5", "--date", "2024-02-30")
    assert finished.status == 2
    assert "'2024-02-30' is not a date" in finished.err


@pytest.mark.parametrize(
    ("settings", "feed", "warning"),
    [
        ("", {"run_s": 200}, "a speed limit was fitted"),
        ("", {"run_s": 40}, "count as shorter than they are"),
        (A_TO_B, {"run_s": 40}, "No level is fast enough to keep the timetable: Stop A to Stop B"),
        (A_TO_B, {"run_s": 200}, "No level is slow enough"),
        (A_TO_B, {"run_s": 70}, "little room"),
        ("", {"run_s": 0}, "no time to run"),
        ("", {"dwell_s": 50}, "usual dwell is outside the stop's limits: Stop B (50 s)"),
        ("[fixed_table]\nlevel = 0", {}, "The fixed level does not keep the timetable"),
        ("[fixed_table]\ndwell_s = 45", {}, "fixed dwell of 45 s is held"),
        ("[regulation]\nmin_headway_s = 400", {}, "trains 300 s apart"),
        ("[demand.entries]\nA = 100", {}, "no passengers in [demand.entries]: Stop B; Stop C"),
        ('time_zone = "Asia/Tokyo"', {}, "but gtfs/agency.txt has UTC"),
        ("", {"frequencies": MISSPELT_TRIP}, "frequencies.txt has a trip_id that trips.txt lacks"),
        ("", {"routes": "route_id,route_type\nR,3\n"}, "do not run on rails"),
        ("", {"trips": {"a": (0, EIGHT, "AB"), "b": (0, EIGHT, "AB")}}, "and times: a and b"),
        ("", {"trips": {"a": (0, EIGHT, "AB")}}, "the same direction_id"),
        ("", {"trips": {"a": (0, EIGHT, "AB"), "b": (0, EIGHT, "BA")}}, "direction is used: b"),
    ],
)
def test_check_says_what_looks_wrong(cli, tmp_path, settings, feed, warning):
    warnings = cli("check", "--line", write_line(tmp_path, settings, **feed), "--json").json[
        "warnings"
    ]
    assert any(warning in text for text in warnings), warnings


def test_a_misnamed_supplied_table_is_not_ignored_in_silence(cli, tmp_path):
    (write_line(tmp_path) / "profiles.csv.xlsx").touch()
    assert "only if named profiles.csv" in cli("check", "--line", tmp_path).out


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("sao_paulo", "Every section takes 180 s whatever its length"),
        ("trensurb", "direction_id is wrong: "),
        ("trensurb", "SA_NH_MR_05:06:00"),
        ("blue", "not for the track: Government Center to Bowdoin (75 s for 296 m)"),
        ("blue", "The calendar ended on 2024-12-31"),
    ],
)
def test_check_finds_the_faults_of_real_feeds(cli, name, warning):
    assert warning in cli("check", "--line", imported(name)).out


def test_one_close_pair_of_trips_is_named_and_sets_no_limit(cli, tmp_path):
    trips = {f"t{n}": (0, 28_800 + 300 * n, "ABC") for n in range(6)} | {"slip": (0, 29_101, "ABC")}
    line = write_line(tmp_path, trips=trips)
    assert load_line(line).regulation.min_headway_s == 90
    warnings = cli("check", "--line", line, "--json").json["warnings"]
    assert any("min_headway_s (90 s): t1 and slip (1 s)." in each for each in warnings)


def test_hyderabads_blue_line_keeps_limits_that_trains_could():
    regulation = load_line(imported("hyderabad_blue")).regulation
    assert (regulation.min_headway_s, regulation.turn_back_s) == (61, 30)
