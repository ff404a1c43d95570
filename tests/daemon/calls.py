"""Makes a command without a daemon."""

import orjson

from regulator.control.messages import Position
from regulator.wire.payloads import command_payload


def arrive(controller, at_s):
    position = Position(at_s, "B", "STOPPED_AT", direction_id=0)
    [command] = controller.handle("T1", position, at_s).commands
    return command


def payload_of(controller, command):
    return orjson.dumps(command_payload(command, controller.line.timetable.zone, 0))
