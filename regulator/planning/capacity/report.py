"""A study as JSON and as tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from regulator.files.table_data import Cell, Table
from regulator.line.model import Line
from regulator.line.timetable import DAY_S
from regulator.planning.capacity.measured import Measurement, SectionLoss
from regulator.planning.capacity.methods import Result
from regulator.planning.capacity.study import Study
from regulator.planning.capacity.usage import SectionUse, section_uses

_HOUR_S = 3600


def as_data(study: Study) -> dict[str, Any]:
    line, measurement = study.inputs.line, study.measurement
    uses = section_uses(study)
    return {
        "name": study.inputs.terms.name,
        "methods": {r.method.name: _method_data(r, uses, measurement) for r in study.results},
        "sections": [_section_data(use) for use in uses],
        "warnings": list(_warnings(study, uses)),
        "line": _line_data(study, line, uses) if line else None,
        "measured": _measured_data(study, measurement) if measurement else None,
    }


def as_blocks(study: Study) -> list[str | Table]:
    data = as_data(study)
    blocks: list[str | Table] = [_methods_table(study, data["methods"])]
    if data["warnings"]:
        blocks.append("\n".join(f"Warning: {text}" for text in data["warnings"]))
    if data["line"]:
        blocks.append(_line_text(data["line"]))
    if sections := _sections_table(study, data["sections"]):
        blocks.append(sections)
    if measured := data["measured"]:
        rows = [tuple(section.values()) for section in measured["sections"]]
        columns = tuple(measured["sections"][0])
        blocks += [_measured_text(measured), Table("Time lost a train", columns, rows)]
    terms = [
        (result.method.title if index == 0 else "", name, round(value, 3))
        for result in study.results
        if result.estimate
        for index, (name, value) in enumerate(result.estimate.terms.items())
    ]
    if terms:
        blocks.append(Table("Terms at the critical section", ("method", "term", "value"), terms))
    return blocks


def csv_table(study: Study) -> Table:
    """A row for each section and method."""
    shared = ("name", "fits_trains_per_day", "used_trains_per_day")
    own = ("trains_per_day", "spare_trains_per_day", "used_percent")
    rows = [
        (name, *(section[key] for key in shared), *(figures[key] for key in own))
        for section in map(_section_data, section_uses(study))
        for name, figures in section["methods"].items()
    ]
    return Table("Capacity", ("method", "section", *shared[1:], *own), rows)


def _warnings(study: Study, uses: Sequence[SectionUse]) -> Iterator[str]:
    yield from study.inputs.warnings
    for result in study.results:
        if too_high := [figure for figure in result.figures if figure.is_too_high]:
            figure = min(too_high, key=lambda figure: figure.fits_per_day)
            outcome = (
                "so it is cut to that"
                if figure.is_capped
                else "unless signals let trains follow each other into it (give headway_min)"
            )
            yield (
                f"The {result.method.title} formula gives {figure.estimate.trains_per_day:.1f} "
                f"trains a day on {figure.section}, where at most {figure.fits_per_day:.1f} fit, "
                f"{outcome}."
            )
    if line := study.inputs.line:
        least_s = line.regulation.min_headway_s
        above = [
            result.method.title
            for result in study.results
            if result.critical and round(result.critical.trains_per_day * least_s) > DAY_S
        ]
        if above:
            yield (
                f"The line's min_headway_s of {least_s:g} s allows {DAY_S / least_s:.1f} trains a "
                f"day, and these methods give more: {', '.join(above)}."
            )
    if overfull := [use.name for use in uses if use.is_overfull]:
        yield f"More trains are timetabled than fit on: {'; '.join(overfull)}."


def _section_data(use: SectionUse) -> dict[str, Any]:
    return {
        "name": use.name,
        "fits_trains_per_day": _rounded(use.fits_per_day),
        "used_trains_per_day": use.used_per_day,
        "fits_trains_per_hour": _rounded(use.fits_per_hour),
        "peak_trains_per_hour": use.peak_per_hour,
        "methods": {
            name: {
                "trains_per_day": _rounded(trains),
                "spare_trains_per_day": _rounded(use.spare_per_day(name)),
                "used_percent": _rounded(use.used_percent(name)),
            }
            for name, trains in use.capacities_per_day.items()
        },
    }


def _sections_table(study: Study, sections: Sequence[dict[str, Any]]) -> Table | None:
    """By Colson's method, which allows for maintenance, or else the first that has its terms."""
    methods = [result.method for result in study.results if result.figures]
    if not methods:
        return None
    method = next((method for method in methods if method.name == "brazilian"), methods[0])
    headings = {
        "name": "section",
        "trains_per_day": "capacity",
        "used_trains_per_day": "used",
        "spare_trains_per_day": "spare",
        "used_percent": "used (%)",
        "fits_trains_per_day": "most that fit",
    }
    if study.inputs.line:
        headings |= {"peak_trains_per_hour": "peak hour", "fits_trains_per_hour": "fit in an hour"}
    rows = [tuple((s | s["methods"][method.name])[key] for key in headings) for s in sections]
    title = f"Trains a day on each section, by the {method.title} method"
    return Table(title, tuple(headings.values()), rows)


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 2)


def _methods_table(study: Study, methods: Mapping[str, Any]) -> Table:
    headings = {
        "trains_per_day": "trains a day",
        "spare_trains_per_day": "least spare",
        "factor": "own factor",
        **({"measured_trains_per_day": "with measured factor"} if study.measurement else {}),
        "unplanned_events": "unplanned events",
    }
    rows = []
    for result in study.results:
        data = methods[result.method.name]
        last = result.critical_section or f"lacks {', '.join(result.missing)}"
        rows.append((result.method.title, *(data[key] for key in headings), last))
    title = f"{study.inputs.terms.name}: capacity in each direction"
    return Table(title, ("method", *headings.values(), "critical section"), rows)


def _method_data(
    result: Result, uses: Sequence[SectionUse], measurement: Measurement | None
) -> dict[str, Any]:
    estimate, critical = result.estimate, result.critical
    measured = result.with_factor(measurement.factor) if measurement else None
    spares = [spare for use in uses if (spare := use.spare_per_day(result.method.name)) is not None]
    return {
        "trains_per_day": round(critical.trains_per_day, 2) if critical else None,
        "formula_trains_per_day": round(estimate.trains_per_day, 2) if estimate else None,
        "spare_trains_per_day": _rounded(min(spares, default=None)),
        "factor": round(estimate.factor, 3) if estimate else None,
        "measured_trains_per_day": _rounded(measured),
        "critical_section": result.critical_section,
        "unplanned_events": result.method.unplanned_events,
        "terms": {name: round(v, 3) for name, v in estimate.terms.items()} if estimate else {},
        "missing": list(result.missing),
    }


def _line_data(study: Study, line: Line, uses: Sequence[SectionUse]) -> dict[str, Any]:
    pairs = zip(uses, study.inputs.headways, strict=True)
    use, critical = min(pairs, key=lambda pair: pair[0].fits_per_hour)
    trains = use.fits_per_hour
    passengers = trains * line.train.capacity_passengers
    measured = round(passengers * study.measurement.factor) if study.measurement else None
    return {
        "min_headway_s": round(_HOUR_S / trains, 1),
        "tracks": study.inputs.terms.tracks,
        "critical_section": critical.name,
        "dwell_s": critical.dwell_s,
        "trains_per_hour": round(trains, 1),
        "passengers_per_hour": round(passengers),
        "measured_passengers_per_hour": measured,
        "signalled_headway_s": line.regulation.min_headway_s,
    }


def _line_text(data: dict[str, Any]) -> str:
    text = (
        "The minimum headway is {min_headway_s} s ({critical_section}, with a dwell of "
        "{dwell_s:g} s): {trains_per_hour} trains and {passengers_per_hour:,} passengers an hour "
        "in each direction."
    )
    if data["tracks"] == 1:
        text += "\nOn single track that is one train each way, with any licensing_min."
    if data["measured_passengers_per_hour"]:
        text += "\nWith the measured factor, that is {measured_passengers_per_hour:,} passengers."
    if data["signalled_headway_s"] > data["min_headway_s"]:
        text += "\nThe line's own min_headway_s allows no closer than {signalled_headway_s:g} s."
    return text.format_map(data)


def _measured_data(study: Study, measurement: Measurement) -> dict[str, Any]:
    names = {headway.stop_ids: headway.name for headway in study.inputs.headways}

    def row(loss: SectionLoss) -> dict[str, Cell]:
        return {
            "section": names.get(loss.stop_ids, " to ".join(loss.stop_ids)),
            "runs": loss.runs,
            "usual_s": round(float(loss.usual_s), 1),
            "lost_s": round(loss.lost_s, 1),
            "headway_s": round(float(loss.headway_s), 1),
        }

    timed = {loss.stop_ids for loss in measurement.sections}
    return {
        "factor": round(measurement.factor, 3),
        "days": measurement.days,
        "runs": sum(loss.runs for loss in measurement.sections),
        "critical_section": row(measurement.critical)["section"],
        "sections": [row(loss) for loss in measurement.sections],
        "unmeasured_sections": [name for stop_ids, name in names.items() if stop_ids not in timed],
        "skipped_rows": dict(study.skipped_rows),
    }


def _measured_text(data: dict[str, Any]) -> str:
    text = (
        f"The measured factor is {data['factor']}, set by {data['critical_section']}. "
        f"Logged days: {data['days']}. Runs: {data['runs']:,}."
    )
    if unmeasured := data["unmeasured_sections"]:
        text += f"\nToo few runs to measure: {'; '.join(unmeasured)}."
    if skipped := data["skipped_rows"]:
        text += f"\nRows skipped: {', '.join(f'{n} {reason}' for reason, n in skipped.items())}."
    return text
