"""A planned timetable as trips for GTFS."""

from collections.abc import Iterator

from regulator.planning.gtfs import PlannedCall, PlannedTrip
from regulator.planning.single_track.line_case import LineCase
from regulator.planning.single_track.study import Planned
from regulator.planning.single_track.waiting import journeys_of


def planned_trips(planned: Planned, line: LineCase | None) -> Iterator[PlannedTrip]:
    """A trip calls at its ends and its stops, and not where it only waits for another train."""
    case = planned.case
    has_lengths = all(segment.length_m is not None for segment in case.segments)
    block_ids = {each.name: block[0].name for block in case.blocks if block[1:] for each in block}
    for journey in journeys_of(case, planned.passages):
        service = journey.service
        own = {name: name for name in (service.origin, *service.stops, service.destination)}
        stop_ids = line.stop_ids[service.name] if line else own
        origin_m = case.middle_m(service.origin)
        calls = [
            PlannedCall(
                stop_ids[stay.segment],
                stay.enters_s,
                stay.leaves_s,
                abs(case.middle_m(stay.segment) - origin_m) if has_lengths else None,
            )
            for stay in journey.stays
            if stay.segment in stop_ids
        ]
        block_id = block_ids.get(service.name, "")
        yield PlannedTrip(service.name, int(case.is_back(service)), calls, block_id)
