"""Describes a command as a row of the list, and as a full explanation."""

import asyncio
from dataclasses import asdict

from regulator.ato import decode
from regulator.charts.fuzzy import focus, input_figure, output_figure
from regulator.console.history import DecidedCommand
from regulator.console.names import clock_text
from regulator.console.pacing import Json, in_pieces
from regulator.control.modes import Mode
from regulator.control.strategies.fuzzy import DEFAULT_RULES
from regulator.control.strategies.paper import Paper
from regulator.fuzzy import RuleBase

# Smaller differences are not worth a figure in a sentence.
_ON_TIME_S = 5.0
_SAME_RUN_S = 1.0
# A hold with no expiry is sent as a departure many hours away.
_OPEN_HOLD_S = 6 * 3600.0


def row(decided: DecidedCommand) -> Json:
    command, line = decided.command, decided.line
    return {
        "id": command.id,
        "time": clock_text(line, decided.decided_s),
        "train_id": command.train_id,
        "stop": line.network.station_name(command.stop_id),
        "delay_s": decided.delay_s,
        "gap_s": decided.gap and decided.gap.actual_s,
        "planned_gap_s": decided.gap and decided.gap.planned_s,
        "level": command.level,
        "dwell_s": command.dwell_s,
    }


async def explanation(decided: DecidedCommand) -> Json:
    command, line = decided.command, decided.line
    document = row(decided) | {
        "summary": f"{_arrival_in_words(decided)}, and {_command_in_words(decided)}.",
        "delay_note": _delay_note(decided),
        "trip_id": command.trip_id,
        "next_stop": line.network.station_name(command.next_stop_id),
        "depart_at": _departure_in_words(decided),
        "run_s": command.run_s,
        "nd_byte": command.nd_byte,
        "nd_frame": command.nd_frame,
        "driving": asdict(decode(command.nd_byte)),
        "strategy": command.strategy,
        "mode": command.mode,
        "why": command.why,
    }
    if "rules" in command.why:
        rules = Paper.rules if command.strategy == Paper.name else line.regulation.rules
        document["inference"] = await _inference(rules or DEFAULT_RULES, command.why["inputs"])
    return document


def _arrival_in_words(decided: DecidedCommand) -> str:
    command, line, _, delay_s, gap, is_first_stop = decided
    train_id, place = command.train_id, line.network.station_name(command.stop_id)
    if is_first_stop:
        return f"{train_id} came to {place} to start a trip"
    if delay_s is not None:
        off = f"{_duration(abs(delay_s))} {'late' if delay_s > 0 else 'early'}"
        return f"{train_id} reached {place} {'on time' if abs(delay_s) < _ON_TIME_S else off}"
    if gap is not None:
        return (
            f"{train_id} was {_duration(gap.actual_s)} behind the train ahead at {place}, "
            f"against a planned {_duration(gap.planned_s)}"
        )
    return f"{train_id} reached {place} with no timetabled trip or known train ahead"


def _command_in_words(decided: DecidedCommand) -> str:
    command, line = decided.command, decided.line
    if command.is_held:
        return f"was held by an operator until {_departure_in_words(decided)}"
    told = "would have been told" if command.mode is Mode.ADVISORY else "was told"
    wait = f"stop for {_duration(command.dwell_s)}"
    if command.depart_s > command.arrival_s + command.dwell_s + 1:
        wait = f"wait until {_departure_in_words(decided)}"
    section = line.sections.get((command.stop_id, command.next_stop_id))
    if section is None or not line.has_ato:
        return f"{told} to {wait}"
    gain_s = section.at_level(section.fixed_level).run_s - command.run_s
    pace = f"{_duration(abs(gain_s))} {'faster' if gain_s > 0 else 'slower'} than"
    if abs(gain_s) < _SAME_RUN_S:
        pace = "at the pace of"
    onward = line.network.station_name(command.next_stop_id)
    return f"{told} to {wait} and run to {onward} {pace} the fixed table"


def _delay_note(decided: DecidedCommand) -> str | None:
    """Say why the strategy was given another delay than the train's, if it was."""
    given_s = decided.command.why["inputs"].get("delay")
    if given_s is None or decided.delay_s is None or abs(given_s - decided.delay_s) < 1:
        return None
    if decided.command.strategy == Paper.name:
        return "The input delay is the mean lateness of this train and the last ones here."
    aim_s = decided.delay_s - given_s
    return (
        "The input delay allows for dispatch and for the timetable's rounding, so it counts from "
        f"{_duration(abs(aim_s))} {'after' if aim_s > 0 else 'before'} the timetable's."
    )


def _departure_in_words(decided: DecidedCommand) -> str:
    command = decided.command
    if command.is_held and command.depart_s - command.arrival_s > _OPEN_HOLD_S:
        return "further notice"
    return clock_text(decided.line, command.depart_s)


def _duration(seconds: float) -> str:
    minutes, rest_s = divmod(whole_s := round(seconds), 60)
    return f"{whole_s} s" if minutes < 2 else f"{minutes} min {rest_s} s".removesuffix(" 0 s")


async def _inference(rules: RuleBase, inputs: dict[str, float]) -> Json:
    """Repeat the fuzzy inference on a command's recorded inputs, and draw it."""
    await asyncio.sleep(0)
    explained = rules.explain(inputs)
    fired = {rule.number - 1 for rule in explained.rules}
    document: Json = {"inputs": [], "outputs": []}
    document["rules"] = [asdict(rule) async for rule in in_pieces(explained.rules)]
    async for reading in in_pieces(explained.inputs):
        held = {
            term: f"{term} {degree:.2f}" for term, degree in reading.memberships.items() if degree
        }
        document["inputs"].append(focus(input_figure(reading), reading.variable, held))
    async for result in in_pieces(explained.outputs):
        concluding = rules.definition.concluding(result.variable)
        terms = {clause.term: clause.term for index, clause in concluding if index in fired}
        drawn = output_figure(result, explained.defuzzifier)
        document["outputs"].append(focus(drawn, result.variable, terms))
    return document
