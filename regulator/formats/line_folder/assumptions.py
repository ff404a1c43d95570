"""What a line folder assumes, in plain words."""

from regulator.formats.gtfs.feed import Pair
from regulator.formats.gtfs.notes import Notes
from regulator.formats.line_folder.dwells import planned_dwells
from regulator.formats.line_folder.entries import ASSUMED_PEAK_LOAD
from regulator.formats.line_folder.folder import Folder
from regulator.formats.line_folder.timing import in_whole_minutes
from regulator.line.model import Line
from regulator.line.physics.train import Train

_LENGTH_NOTES = {
    "straight line": "Lengths are straight lines between stops, so too short on curves",
    "running time": "Lengths are guessed from running times, for want of distances or coordinates",
}


def note_assumptions(folder: Folder, notes: Notes) -> None:
    for note in (_times, _stations, _track, _train, _demand, _calibration, _energy_price):
        note(folder, notes)


def section_name(line: Line, pair: Pair) -> str:
    return " to ".join(line.stops[stop_id].name for stop_id in pair)


def _times(folder: Folder, notes: Notes) -> None:
    feed, stops = folder.completed.feed, folder.line.stops
    if in_whole_minutes(feed):
        notes.assume("Times are in whole minutes, so running times are means over the trips.")
    if folder.line.has_rounding:
        notes.assume("Rounding is spread over each trip, as each section's rounding_s says.")
    if any(not frequency.exact for trip in feed.trips for frequency in trip.frequencies):
        notes.assume("Where the feed gives only a headway, trips are taken to keep it exactly.")
    planned = planned_dwells(feed)
    calls = (call for trip in feed.trips for call in trip.calls[1:-1])
    for stop_id in dict.fromkeys(c.stop_id for c in calls if c.arrival_s == c.departure_s):
        stop = stops[stop_id]
        if stop_id in planned:
            notes.assume("Calls with no dwell take the stop's fixed dwell, as other trips give it.")
        else:
            text = f"Where the feed gives no dwell, trains stand for {stop.fixed_dwell_s:g} s"
            notes.assume(text, stop.name)


def _stations(folder: Folder, notes: Notes) -> None:
    places = folder.completed.feed.places
    for stop in folder.line.stops.values():
        if stop.station_id != stop.id and not places[stop.id].parent_id:
            text = "Stops that share a name and a place are one station"
            notes.assume(text, f"{stop.station_id} and {stop.id}")


def _track(folder: Folder, notes: Notes) -> None:
    written = {section.pair for section in folder.written.sections}
    computed = [s for s in folder.completed.file.sections if s.pair not in folder.supplied]
    for section in computed:
        name = section_name(folder.line, section.pair)
        if section.pair not in written:
            notes.assume(
                "Sections that line.toml lacks are measured from gtfs/ at each start", name
            )
        if section.length_from in _LENGTH_NOTES:
            notes.assume(_LENGTH_NOTES[section.length_from], name)
        if folder.supplied:
            notes.assume("Sections that profiles.csv lacks have computed tables", name)
    if computed and not any(section.gradients_permille for section in computed):
        notes.assume("The track is level.")


def _train(folder: Folder, notes: Notes) -> None:
    usual = Train()
    table = folder.completed.file.train
    changed = [_setting(key, value) for key, value in table if value != getattr(usual, key)]
    text = "The train is São Paulo Line 5's six cars, with an assumed effort and resistance"
    if changed:
        notes.assume(f"{text}, except for", *changed)
    else:
        notes.assume(f"{text}.")


def _setting(key: str, value: object) -> str:
    return f"{key} = {value:g}" if isinstance(value, int | float) else key


def _demand(folder: Folder, notes: Notes) -> None:
    demand = folder.completed.file.demand
    daily = any(not isinstance(entries, tuple) for entries in demand.entries.values())
    if demand.assumed:
        notes.assume(
            "Demand is not counted: every station has the same entries, which fill the busiest "
            f"section's trains to {100 * ASSUMED_PEAK_LOAD:.0f} % in the peak."
        )
    elif daily and "hourly_percent" not in demand.model_fields_set:
        notes.assume("Each day's entries follow a usual shape, with a third in 7–9 and 17–19.")


def _calibration(folder: Folder, notes: Notes) -> None:
    line, plain = folder.line, folder.uncalibrated
    if sections := sum(plain.sections[pair] != each for pair, each in line.sections.items()):
        notes.assume(f"learned.toml fits the running times of {sections} sections to a log.")
    if stops := sum(plain.stops[stop_id] != each for stop_id, each in line.stops.items()):
        notes.assume(f"learned.toml fits the dwell limits of {stops} stops to a log.")


def _energy_price(folder: Folder, notes: Notes) -> None:
    if folder.line.regulation.energy_price_s is None:
        notes.assume(
            "energy_price_s is not set, so 1 % of energy is worth "
            f"{folder.line.energy_price_s:.2g} s of each passenger's time."
        )
