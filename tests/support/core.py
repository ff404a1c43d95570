"""Drives the core by hand, on a small made-up line."""

import atexit
import shutil
import tempfile
from datetime import UTC, datetime
from functools import cache
from itertools import count
from pathlib import Path

from regulator.control.controller import Controller
from regulator.control.delivery.handover import handover_of
from regulator.control.messages import Flow, Position
from regulator.control.orders import Order
from regulator.formats.line_folder import load_line
from regulator.wire.authority import Authority
from tests.support.lines import write_line

MIDNIGHT_S = datetime(2025, 3, 4, tzinfo=UTC).timestamp()
EIGHT_S = MIDNIGHT_S + 8 * 3600
STOPS = "ABCDEF"
HEADWAY_S = 200


@cache
def small_line(settings="", first_s=8 * 3600, zone="UTC"):
    """Stops A to F, each with one id for both directions. `out0` leaves A at 08:00, reaches B 80 s
    later and stands 20 s. `out1` to `out7` follow every 200 s. `back0` to `back7` run from F."""
    trips = {
        f"{name}{n}": (direction_id, first_s + HEADWAY_S * n, stop_ids)
        for direction_id, (name, stop_ids) in enumerate([("out", STOPS), ("back", STOPS[::-1])])
        for n in range(8)
    }
    folder = Path(tempfile.mkdtemp(prefix="regulator-core-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return load_line(write_line(folder, settings, trips, zone=zone))


def due_s(trip_number, stop_id):
    """When `out<trip_number>` should arrive, in seconds after 08:00."""
    return HEADWAY_S * trip_number + 100 * STOPS.index(stop_id) - 20


class CoreDriver:
    """Times are seconds after `origin_s`. The clock is the newest time given, unless `now` is."""

    def __init__(self, line=None, strategy=None, origin_s=EIGHT_S):
        self.controller = Controller(line or small_line(), strategy)
        self.origin_s = origin_s
        self._order_ids = count()

    def send(self, subject_id, message, at, now=None):
        now_s = max(self.controller.state.now_s, self.origin_s + at)
        return self.controller.handle(
            subject_id, message, now_s if now is None else self.origin_s + now
        )

    def report(self, train_id, status, stop_id, at, trip=None, direction=None, now=None):
        position = Position(self.origin_s + at, stop_id, status, trip, direction)
        return self.send(train_id, position, at, now)

    def stops(self, train_id, stop_id, at, trip=None, **more):
        return self.report(train_id, "STOPPED_AT", stop_id, at, trip, **more)

    def heads_for(self, train_id, stop_id, at, trip=None, **more):
        return self.report(train_id, "IN_TRANSIT_TO", stop_id, at, trip, **more)

    def calls(self, trip_number, stop_id, late_s=0):
        """Train `T<n>` arrives on trip `out<n>`."""
        at = due_s(trip_number, stop_id) + late_s
        return self.stops(f"T{trip_number}", stop_id, at, f"out{trip_number}")

    def flow(self, stop_id, at, **fields):
        return self.send(stop_id, Flow(self.origin_s + at, **fields), at)

    def order(self, action, at=0, **fields):
        fields.setdefault("id", f"order-{next(self._order_ids)}")
        return self.send("", Order(author="desk", action=action, **fields), at)


def live_commands(controller, now_s):
    """The latest command of each train that still stands, if it is still valid."""
    trains = controller.state.trains.values()
    commands = (told.command for each in trains if each.is_standing for told in each.told)
    return [each for each in commands if now_s <= each.valid_until_s]


def said_by(core, **changes):
    """The instance's `authority` payload, as another reads it."""
    authority = Authority.of(handover_of(core.controller.state), "").model_copy(update=changes)
    return Authority.model_validate_json(authority.model_dump_json())


def understood_by(core, authority):
    controller = core.controller
    now_s = max(controller.state.now_s, authority.time_s)
    trimmed = authority.trimmed_for(controller.state.authority)
    return trimmed.handover(controller.network, controller.state, now_s), now_s


def adopt(core, authority):
    return core.controller.adopt(*understood_by(core, authority))


def standing_by(core):
    core.controller.delivery.stand_by()
    return core


def command(outcome):
    assert outcome.rejected is None
    [only] = outcome.commands
    return only
