"""Builds and parses the topics that one line's service reads and writes."""

from regulator.wire.topics import Address, build_topic, parse_topic

OUTPUT_KINDS = ("status", "authority", "ack", "command", "advice", "recommendation")


class LineTopics:
    def __init__(self, prefix: str, line_id: str, *, shadow: bool = False) -> None:
        self.is_shadow = shadow
        self._prefix = prefix
        self._line_id = line_id
        self._shadow = "shadow/" if shadow else ""

    def output(self, kind: str, subject_id: str = "") -> str:
        return build_topic(self._prefix, self._line_id, self._shadow + kind, subject_id)

    def operator(self) -> str:
        return self._live("operator")

    def address(self, topic: str) -> Address | None:
        """Parse a topic. A shadow's own output gets the address that it would have live."""
        if self._shadow and topic.startswith(root := self.output("")):
            topic = self._live(topic.removeprefix(root))
        return parse_topic(self._prefix, topic)

    def input_filters(self) -> list[tuple[str, int]]:
        """List the filters for positions, flows and orders, each with its QoS.

        A clean session gains nothing from QoS 1, and brokers queue only so many such messages for a
        client (Mosquitto, 1,000) before they drop the rest. Orders have that queue to themselves.
        """
        return [
            (self._live("position/#"), 0),
            (self._live("flow/#"), 0),
            (self.operator(), 1),
        ]

    def output_filters(self) -> list[tuple[str, int]]:
        """List the filters for what this or another instance publishes, each with its QoS."""
        levels = (f"{kind}/+" if kind in ("command", "advice") else kind for kind in OUTPUT_KINDS)
        return [(self.output(level), 0) for level in levels]

    def _live(self, rest: str) -> str:
        return build_topic(self._prefix, self._line_id, rest)
