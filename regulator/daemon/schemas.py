"""Builds each message's JSON Schema. `python -m regulator.daemon.schemas FOLDER` writes them."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AwareDatetime, BaseModel, Field, TypeAdapter

from regulator.control.messages import Flow, Position
from regulator.control.orders import ORDER_FIELDS, Acknowledgement, Order
from regulator.daemon.health import Epoch, Status
from regulator.files.text import write_text
from regulator.line.section import LEVELS
from regulator.wire.authority import Authority

_DIALECT = "https://json-schema.org/draft/2020-12/schema"


class CommandPayload(BaseModel, title="Command"):
    """A command or advice. Ignore a repeated `id`, a lower `epoch`, or a past `valid_until`."""

    id: str = Field(description="The same for the same call, on any instance and in replay")
    timestamp: AwareDatetime = Field(description="The arrival")
    valid_until: AwareDatetime
    epoch: Epoch
    trip_id: str | None
    stop_id: str
    next_stop_id: str
    level: Annotated[int, Field(ge=LEVELS[0], le=LEVELS[-1], description="0 is the fastest")]
    nd_byte: Annotated[int, Field(ge=0, le=255)]
    nd_frame: Annotated[str, Field(pattern="^[01]{11}$")]
    dwell_s: Annotated[float, Field(ge=0)]
    depart_at: AwareDatetime
    run_s: Annotated[float, Field(gt=0)]
    strategy: str
    mode: Literal["auto", "advisory", "fixed"]
    why: dict[str, Any] = Field(description="For people: the inputs, rules, limits and orders")
    order_ids: list[str] = Field([], description="The orders that bear on it; left out if none")


class Recommendation(BaseModel):
    """A short turn for the operator to accept. The same `id` comes again if it is withdrawn."""

    id: str
    action: Literal["short_turn"]
    train_id: str
    stop_id: str = Field(description="The last stop that the train would serve")
    saves_passenger_s: float = Field(description="Waiting plus half of riding, as forecast")
    valid_until: AwareDatetime
    withdrawn: bool
    why: str


def schemas() -> dict[str, dict[str, Any]]:
    models = {
        **{"position": Position, "flow": Flow, "order": Order, "recommendation": Recommendation},
        **{"command": CommandPayload, "ack": Acknowledgement},
        **{"status": Status, "authority": Authority},
    }
    built = {
        name: {"$schema": _DIALECT, **TypeAdapter(model).json_schema()}
        for name, model in models.items()
    }
    # What the models check in code.
    built["flow"]["anyOf"] = [{"required": ["percent"]}, {"required": ["entries", "window_s"]}]
    built["order"]["allOf"] = [
        {"if": {"properties": {"action": {"const": action}}}, "then": {"required": list(needed)}}
        for action, (needed, _) in ORDER_FIELDS.items()
        if needed
    ]
    return built


if __name__ == "__main__":
    for name, schema in schemas().items():
        write_text(Path(sys.argv[1]) / f"{name}.json", json.dumps(schema, indent=2) + "\n")
