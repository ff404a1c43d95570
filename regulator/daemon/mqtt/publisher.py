"""Keeps the connection on which a line publishes, open only while this instance leads.

It alone carries the will. So each line has a will of its own, and a standby has none.
"""

import asyncio
import logging
from collections.abc import Callable
from hashlib import blake2b
from time import monotonic

import aiomqtt

from regulator.control.modes import Mode
from regulator.daemon.health import Status
from regulator.daemon.mqtt.client import Connection, connect, keep_trying
from regulator.daemon.mqtt.settings import BrokerSettings
from regulator.daemon.mqtt.topics import LineTopics
from regulator.daemon.standby.leadership import INSTANCE, Leadership
from regulator.errors import InputError

log = logging.getLogger(__name__)

_CHECK_EVERY_S = 0.05
_DISCONNECT_S = 2.0
ECHO_WITHIN_S = 3.0


class Publisher:
    def __init__(
        self,
        settings: BrokerSettings,
        topics: LineTopics,
        leadership: Leadership,
        on_connected: Callable[[], None],
    ) -> None:
        self.fault = ""  # why the last connection failed
        self._settings = settings
        self._topics = topics
        self._leadership = leadership
        self._on_connected = on_connected
        self._connection: Connection | None = None
        self._epoch = 0  # the one in this connection's will
        self._awaited_since_s: dict[str, float] = {}  # by kind of topic

    @property
    def can_publish(self) -> bool:
        return self._connection is not None and self._leadership.holds(self._epoch)

    def send(self, kind: str, topic: str, payload: bytes, *, retain: bool = False) -> bool:
        """Publish a message and return whether it was sent. Nothing is queued for later."""
        if self._connection is None or not self._leadership.holds(self._epoch):
            return False
        sent = self._connection.send(topic, payload, retain=retain)
        self._awaited_since_s.setdefault(kind, monotonic())
        return sent

    def note_echo(self, kind: str) -> None:
        self._awaited_since_s.pop(kind, None)

    def forget_echoes(self, before_s: float) -> None:
        """Stop expecting back what we sent before then, when the subscriber was away or behind."""
        awaited = self._awaited_since_s.items()
        self._awaited_since_s = {kind: since_s for kind, since_s in awaited if since_s > before_s}

    def unechoed(self) -> list[str]:
        due_s = monotonic() - ECHO_WITHIN_S
        return [kind for kind, since_s in self._awaited_since_s.items() if since_s < due_s]

    async def run(self) -> None:
        line_id = self._leadership.line_id
        await keep_trying(f"{line_id}: publishing to {self._settings.broker}", self._session)

    async def _session(self) -> None:
        try:
            await self._publish_while_leading()
        except (aiomqtt.MqttError, InputError) as error:
            self.fault = str(error)
            raise

    async def _publish_while_leading(self) -> None:
        while (epoch := self._leadership.claim_epoch()) is None:  # noqa: ASYNC110
            await asyncio.sleep(_CHECK_EVERY_S)
        topic = self._topics.output("status")
        offline = Status(online=False, mode=Mode.OFF, epoch=epoch, instance=INSTANCE)
        will = aiomqtt.Will(topic, offline.model_dump_json(), qos=1, retain=True)
        async with connect(self._settings, client_id=self._client_id(), will=will) as connection:
            self._connection, self._epoch = connection, epoch
            self.fault = ""
            try:
                self._on_connected()
                while self.can_publish:
                    await connection.watch(_CHECK_EVERY_S)
                    if self._leadership.election is not None:
                        connection.ping()
            except asyncio.CancelledError:
                await self._disconnect(connection, will)
                raise
            finally:
                self._connection = None
                self._awaited_since_s.clear()
            if not self._leadership.leads:
                raise aiomqtt.MqttError("this instance no longer leads")  # and the will says so

    async def _disconnect(self, connection: Connection, will: aiomqtt.Will) -> None:
        """Publish the offline status and disconnect. Its PUBACK covers every earlier command."""
        could_publish, self._connection = self.can_publish, None
        try:
            if could_publish:
                async with asyncio.timeout(_DISCONNECT_S):
                    await connection.publish(will.topic, will.payload, will.qos, will.retain)
                    await connection.close()
        except (aiomqtt.MqttError, TimeoutError):
            log.warning("%s: the broker did not answer our goodbye", self._leadership.line_id)

    def _client_id(self) -> str | None:
        """Return the id that a pair shares, so that a new leader displaces the old one."""
        if self._leadership.election is None:
            return None
        digest = blake2b(self._topics.output("status").encode(), digest_size=6)
        return f"regulator-{digest.hexdigest()}"
