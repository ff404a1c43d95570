"""Reads and writes `learned.toml`: the times that a log showed, and the fits to them."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

import tomli_w
from pydantic import Field, model_validator

from regulator.files.documents import FORMAT, Document, FormatVersion, read_toml
from regulator.formats.gtfs.feed import Pair
from regulator.formats.line_folder.schema import DwellS, DwellTable, LineFile
from regulator.line.model import Line
from regulator.line.usual_times import (
    PERIOD_H,
    PERIODS,
    Estimate,
    Estimates,
    Mean,
    Quantity,
    estimate_key,
)

LEARNED_TOML = "learned.toml"
# A figure from the file weighs as much as this many new samples, so the feed can still correct it.
_SAMPLES = 12
_FEWEST_SAMPLES = 4
_HEADING = f"""\
# Written by `regulator calibrate`. `by_period_s` is for each {PERIOD_H} hours from midnight.
# A dwell is at `station_id`, on the way to `next_station_id`. Delete this file to forget it all.
"""

_Kind = Literal["run", "dwell", "layover"]
_OverrunKind = Literal["local_overrun", "dwell_overrun", "run_overrun"]
_ByPeriod = Field(min_length=PERIODS, max_length=PERIODS)
_MostEntries = Field(max_length=20_000)
_Seconds = Annotated[float, Field(ge=0, le=86_400)]


class LearnedTime(Document):
    kind: _Kind
    station_id: str
    next_station_id: str = ""
    by_period_s: Annotated[tuple[_Seconds, ...], _ByPeriod]


class LearnedOverrun(Document):
    """How much longer than commanded trains take. One with no station is for the whole line."""

    kind: _OverrunKind
    station_id: str = ""
    next_station_id: str = ""
    by_period_s: Annotated[tuple[Annotated[float, Field(ge=-600, le=600)], ...], _ByPeriod]


class FittedSection(Document):
    from_stop_id: str
    to_stop_id: str
    run_s: Annotated[float, Field(ge=1, le=86_400)]  # at its fixed level


class FittedStop(Document):
    stop_id: str
    dwell_min_s: DwellS
    fixed_dwell_s: DwellS
    dwell_max_s: DwellS

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.dwell_min_s <= self.fixed_dwell_s <= self.dwell_max_s:
            raise ValueError("fixed_dwell_s must lie between dwell_min_s and dwell_max_s")
        return self


class Fits(NamedTuple):
    sections: tuple[FittedSection, ...] = ()
    stops: tuple[FittedStop, ...] = ()


class _LearnedFile(Document):
    format: FormatVersion
    source: str = ""
    sections: Annotated[tuple[FittedSection, ...], _MostEntries] = ()
    stops: Annotated[tuple[FittedStop, ...], _MostEntries] = ()
    times: Annotated[tuple[LearnedTime, ...], _MostEntries] = ()
    overruns: Annotated[tuple[LearnedOverrun, ...], _MostEntries] = ()


def read_learned(folder: Path) -> tuple[Fits, Estimates]:
    """Empty if the folder has no such file. Places that the line no longer has are never used."""
    if not (folder / LEARNED_TOML).exists():
        return Fits(), {}
    file = read_toml(folder / LEARNED_TOML, _LearnedFile)
    entries: list[LearnedTime | LearnedOverrun] = [*file.times, *file.overruns]
    return Fits(file.sections, file.stops), {
        estimate_key(Quantity(time.kind), time.station_id, time.next_station_id): Estimate(
            Mean(sum(time.by_period_s) / PERIODS),
            {period: Mean(value_s, _SAMPLES) for period, value_s in enumerate(time.by_period_s)},
        )
        for time in entries
    }


def with_fits(line: Line, fits: Fits, written: LineFile, supplied: Container[Pair]) -> Line:
    """The line with its fitted tables and dwells.

    A supplier's table stays as it is, and so do dwells where `line.toml` changes the usual limits.
    """
    sections, stops = dict(line.sections), dict(line.stops)
    for fit in fits.sections:
        pair = fit.from_stop_id, fit.to_stop_id
        if (section := sections.get(pair)) and pair not in supplied:
            more_s = fit.run_s - section.at_level(section.fixed_level).run_s
            more_s = max(more_s, 1 - section.profiles[0].run_s)
            profiles = (replace(p, run_s=round(p.run_s + more_s, 2)) for p in section.profiles)
            sections[pair] = replace(section, profiles=tuple(profiles))
    for each in fits.stops if written.dwell == DwellTable() else ():
        stop = stops.get(each.stop_id)
        if stop and written.stops.keys().isdisjoint((stop.id, stop.station_id)):
            stops[stop.id] = replace(stop, **each.model_dump(exclude={"stop_id"}))
    return replace(line, sections=sections, stops=stops)


def learned_times(estimates: Estimates) -> list[LearnedTime]:
    return [LearnedTime.model_validate(each) for each in _entries(estimates, get_args(_Kind))]


def learned_overruns(estimates: Estimates) -> list[LearnedOverrun]:
    entries = _entries(estimates, get_args(_OverrunKind))
    return [LearnedOverrun.model_validate(each) for each in entries]


def learned_toml(fits: Fits, estimates: Estimates, source: str) -> str:
    entries: dict[str, Sequence[Any]] = {
        **fits._asdict(),
        "times": learned_times(estimates),
        "overruns": learned_overruns(estimates),
    }
    tables = [
        f"[[{name}]]\n"
        + tomli_w.dumps(entry.model_dump(exclude={"by_period_s"}, exclude_defaults=True))
        + (f"by_period_s = {list(entry.by_period_s)}\n" if name not in Fits._fields else "")
        for name, each in entries.items()
        for entry in each
    ]
    return "\n".join([_HEADING + tomli_w.dumps({"format": FORMAT, "source": source}), *tables])


def _entries(estimates: Estimates, kinds: Container[str]) -> Iterator[dict[str, object]]:
    """Those of these kinds. A period with too few samples takes the mean of the others."""
    for key, estimate in estimates.items():
        kind, station_id, next_station_id = key.split("\t", 2)
        periods = estimate.periods.items()
        known_s = {n: mean.value_s for n, mean in periods if mean.count >= _FEWEST_SAMPLES}
        if known_s and kind in kinds:
            usual_s = fmean(known_s.values())
            values_s = [round(known_s.get(period, usual_s), 1) for period in range(PERIODS)]
            place = {"station_id": station_id, "next_station_id": next_station_id}
            yield {"kind": kind, **place, "by_period_s": values_s}
