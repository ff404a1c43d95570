import csv
from datetime import UTC, date
from statistics import fmean

import pytest

from regulator.errors import InputError
from regulator.formats.gtfs.notes import Notes
from regulator.formats.line_folder import load_line
from regulator.formats.passenger_counts import match_counts, read_passenger_counts
from tests.support.lines import write_line
from tests.support.needs import shared_data


@pytest.fixture
def busy_hours(tmp_path):
    def read(text, **keywords):
        (tmp_path / "counts.csv").write_text(text, encoding="utf-8")
        counts = read_passenger_counts(tmp_path / "counts.csv", UTC, **keywords)
        return {hour: entries for hour, entries in enumerate(counts["A"]) if entries}

    return read


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("2024-02-05T08:15:00Z", "2024-02-05T08:30:00Z", {8: 600}),
        ("2024-02-05T07:30:00-01:00", "2024-02-05T09:00:00-01:00", {8: 200, 9: 400}),
        ("2024-02-05 23:00:00", "2024-02-06 00:59:59", {23: 300, 0: 300}),
        ("08:00", "10:00", {8: 300, 9: 300}),
        ("45327.375", "45327.4583333", {9: 300, 10: 300}),
        ("45327", "45327.0416667", {0: 600}),
    ],
)
def test_a_tides_period_is_shared_between_its_hours(busy_hours, start, end, hours):
    header = "service_date,stop_id,time_period_start,time_period_end,total_entries"
    assert busy_hours(f"{header}\n2024-02-05,A,{start},{end},600") == hours


def test_bengaluru_is_averaged_over_its_dates():
    path = shared_data("flow/bengaluru_station_hourly.csv")
    with path.open(encoding="utf-8") as file:
        rows = [row for row in csv.reader(file, delimiter=";") if row[1:3] == ["9", "Attiguppe"]]
    assert len(rows) > 1
    mean = fmean(int(row[3]) for row in rows)
    assert read_passenger_counts(path, UTC)["Attiguppe"][9] == pytest.approx(mean)


@pytest.mark.parametrize(
    "text",
    [
        *(f"station,hour,entries\nA,{hour},1200" for hour in ("7", "07:00", "7-8", "7 AM", "7h")),
        "Stop Name;Time period;Boardings\nA;07:00 - 07:59;1.200\nTotal;;1.200",
        "station,time,taps\nA,07:00-07:30,500\nA,07:30-08:00,700",
        "station,timestamp,count\nA,2025-08-01 07:00,1000\nA,2025-08-02 07:00,1400",
        "Station,6,7,8,Total\nA,0,1200,,1200",
        "date,station,hour,entries\n1/2/25,A,7,1200\n1/3/25,A,7,\n1/4/25,B,7,5",
    ],
)
def test_every_layout_gives_the_same_counts(busy_hours, text):
    assert busy_hours(text) == {7: 1200}


@pytest.mark.parametrize(
    ("rows", "hours"),
    [
        ("A,7,900\nA,8,\nA,9,300", {7: 900, 8: 600, 9: 300}),
        ("A,07:00,100\nA,07:15,\nA,07:30,300\nA,07:45,200", {7: 800}),
        ("A,2,\nA,3,NA\nA,7,900", {7: 900}),
    ],
    ids=["an hour", "a quarter", "the night"],
)
def test_a_blank_count_is_estimated_with_a_warning(busy_hours, rows, hours):
    notes = Notes()
    assert busy_hours(f"station,hour,entries\n{rows}", notes=notes) == hours
    assert "Blank counts were estimated" in notes.warnings[0]


def test_a_station_with_only_blanks_has_no_counts(tmp_path):
    (tmp_path / "counts.csv").write_text("station,hour,entries\nA,7,\nB,7,5")
    assert list(read_passenger_counts(tmp_path / "counts.csv", UTC)) == ["B"]


def test_a_band_is_spread_over_its_hours(busy_hours):
    assert busy_hours("station,hour,entries\nA,23-1,100\nA,25,7") == {23: 50, 0: 50, 1: 7}


def test_one_day_can_be_chosen(busy_hours):
    text = "date,station,hour,entries\n01/08/2025,A,7,10\n02/08/2025,A,8,30"
    assert busy_hours(text) == {7: 5, 8: 15}
    assert busy_hours(text, day=date(2025, 8, 2)) == {8: 30}
    with pytest.raises(InputError, match="no counts on 2025-08-03"):
        busy_hours(text, day=date(2025, 8, 3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,hour,entries\nA,7,-1", "line 2: entries should be from 0"),
        ("station,hour,entries\nA,peak,1", "line 2: hour 'peak' is not an hour"),
        ("station,hour,entries\n,7,1", "line 2: the station is blank"),
        ("station,hour,exits\nA,7,1", "needs the columns 'hour' and 'entries'"),
    ],
)
def test_a_fault_is_named(busy_hours, text, message):
    with pytest.raises(InputError, match=message):
        busy_hours(text)


def test_labels_match_stations_by_id_platform_or_name(tmp_path):
    stops = (
        "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station\n"
        "SE,Sé,0,10,1,\nA,Sé 1,0,10,0,SE\nB,São Bento,0.01,10,0,\nC,Luz,0.02,10,0,\n"
        "D,Tiradentes,0.03,10,0,\n"
    )
    line = load_line(write_line(tmp_path, stops=stops))
    labels = {"SE": 1, "A": 2, "SAO BENTO": 4, "Luz Station": 8, "Atlantis": 16, "?": 32}
    demand, unmatched = match_counts({label: [n] * 24 for label, n in labels.items()}, line)
    assert [demand.entries_per_hour[station][7] for station in ("SE", "B", "C")] == [3, 4, 8]
    assert demand.entries_per_hour["D"] == line.demand.entries_per_hour["D"]
    assert unmatched == ["Atlantis", "?"]
