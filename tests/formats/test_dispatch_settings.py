"""The parts of a line folder that dispatch reads: its table, turn-backs and learned times."""

import shutil

import pytest

from regulator.errors import InputError
from regulator.formats.line_folder import load_line
from regulator.line.model import Dispatch
from regulator.line.usual_times import Quantity, estimate_key
from tests.support.lines import write_feed, write_line
from tests.support.needs import ROOT


def test_an_empty_table_gives_the_defaults_and_none_gives_no_dispatch(tmp_path):
    assert load_line(write_line(tmp_path / "a", "[dispatch]")).dispatch == Dispatch(300, 900, 180)
    assert load_line(write_line(tmp_path / "b")).dispatch is None


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("[dispatch]\nearly_s = -1", "early_s"),
        ("[dispatch]\nhold = 5", "hold"),
        ('[[turn_backs]]\nfrom_stop_id = "B"\nto_stop_id = "Q"', "entry 1: no stop 'Q'"),
        ('[[turn_backs]]\nfrom_stop_id = "B"', "to_stop_id"),
    ],
)
def test_a_bad_setting_is_refused_by_cause(tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        load_line(write_line(tmp_path, settings))


def test_a_turn_back_must_lead_the_other_way(tmp_path):
    settings = '[[turn_backs]]\nfrom_stop_id = "B"\nto_stop_id = "B"'
    with pytest.raises(InputError, match="direction opposite"):
        load_line(write_line(tmp_path, settings, {"only": (0, 28_800, "ABC")}))


def test_an_import_writes_the_table_and_proposes_turn_backs_where_short_trips_end(cli, tmp_path):
    trips = {"out": (0, 28_800, "ABCD"), "back": (1, 28_800, "DCBA")}
    trips |= {"short": (0, 29_100, "ABC"), "return": (1, 29_600, "CBA")}
    words = (write_feed(tmp_path / "feed", trips), "--route", "R", "--id", "m", "--dispatch")
    assert cli("import", "gtfs", *words, "--out", tmp_path / "line").status == 0
    line = load_line(tmp_path / "line")
    assert line.dispatch == Dispatch()
    assert line.turn_backs["C", 0].to_platform == ("C", 1)
    assert {station_id for station_id, _ in line.turn_backs} == {"C"}


def test_a_format_1_file_with_fits_and_overruns_opens_whole(tmp_path):
    sample = ROOT / "tests/samples/learned/v1/with_fits.toml"
    shutil.copy(sample, write_line(tmp_path) / "learned.toml")
    line = load_line(tmp_path)
    section, stop = line.sections["A", "B"], line.stops["B"]
    assert section.at_level(section.fixed_level).run_s == 95.5
    assert (stop.dwell_min_s, stop.fixed_dwell_s, stop.dwell_max_s) == (18, 31, 44)
    overrun = line.usual_times[estimate_key(Quantity.LOCAL_OVERRUN, "A", "B")]
    assert overrun.periods[0].value_s == -2.5


def test_a_format_1_file_of_learned_times_opens_whole(tmp_path):
    shutil.copy(ROOT / "tests/samples/learned/v1/learned.toml", write_line(tmp_path))
    usual = load_line(tmp_path).usual_times
    assert len(usual) == 3
    assert usual[estimate_key(Quantity.LAYOVER, "A")].at(8) == 300
    assert usual[estimate_key(Quantity.RUN, "A", "B")].periods[2].value_s == 95.5
