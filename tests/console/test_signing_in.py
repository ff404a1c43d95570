"""Who may give an order over HTTP: the operators file, sessions, the guards and TLS."""

import asyncio
import io
import json
import socket
import ssl
import subprocess
import sys
from contextlib import closing, suppress
from http.client import HTTPSConnection

import pytest
from aiohttp import web

from regulator.console import sessions
from regulator.console.credentials import is_password, read_operators, set_password
from regulator.console.orders import TOKEN_HEADER
from tests.support import needs
from tests.support.console import NAME, PASSWORD, request
from tests.support.servers import Etcd, Mosquitto, Regulator, http_get, wait_until

HOLD = {"line": "test", "order": {"action": "hold", "train_id": "T1"}}


def test_a_version_1_operators_file_still_signs_its_operator_in():
    stored = read_operators(needs.ROOT / "tests/samples/operators/v1/operators.toml")
    assert is_password("sample-password", stored["controller-1"])
    assert not is_password("another", stored["controller-1"])


def sign_in(daemon, password=PASSWORD):
    status, text = request(daemon, "/console/sign_in", {"name": NAME, "password": password})
    assert status == 200, text
    return {TOKEN_HEADER: json.loads(text)["token"]}


def test_the_password_command_makes_a_private_file_that_holds_only_hashes(
    cli, monkeypatch, tmp_path
):
    path = tmp_path / "operators.toml"

    def give(name, typed):
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
        return cli("password", name, "--operators-file", path)

    assert "8 to 200 characters" in give(NAME, "short\n").err
    assert "printable" in give("a\nb", PASSWORD).err
    assert not path.exists()
    assert give(NAME, f"{PASSWORD}\r\n").status == give("Estação 2", PASSWORD).status == 0
    stored = read_operators(path)
    assert stored[NAME] != stored["Estação 2"]
    assert is_password(PASSWORD, stored[NAME])
    assert PASSWORD not in path.read_text()
    assert path.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--operators-file", "plain.toml"), "'desk' has no password hash"),
        (("--operators-file", "missing.toml"), "missing.toml"),
        (("--operators-file", "plain.toml", "--shadow"), "would reach the live regulator"),
        (("--http-key-file", "plain.toml"), "needs its --http-cert-file"),
        (("--http-cert-file", "plain.toml"), "not a PEM certificate"),
        (("--http-host", "https://console.test/"), "should be a host name"),
    ],
)
def test_a_bad_setting_stops_the_start_and_shows_no_password(
    cli, monkeypatch, tmp_path, flags, cause
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plain.toml").write_text(f'format = 1\n[operators]\ndesk = "{PASSWORD}"\n')
    finished = cli("run", "--line", "line5", "--broker", "127.0.0.1:1", "--http", ":0", *flags)
    assert finished.status == 2
    assert cause in finished.err
    assert PASSWORD not in finished.err


def test_only_a_signed_in_request_from_our_own_page_reaches_the_broker(serve):
    served = serve("--http-host", "Console.test:443", takes_orders=True)
    daemon = served.daemon
    token = sign_in(daemon)
    refused = [
        (401, HOLD, {}),
        (401, HOLD, {TOKEN_HEADER: "made-up"}),
        (403, HOLD, token | {"Origin": "http://elsewhere.test"}),
        (403, HOLD, token | {"Origin": "null"}),
        (403, HOLD, token | {"Sec-Fetch-Site": "same-site"}),
        (415, HOLD, token | {"Content-Type": "text/plain"}),
        (421, HOLD, token | {"Host": "elsewhere.test", "Origin": "http://elsewhere.test"}),
        (400, "{", token),
        (400, HOLD | {"order": {"action": "hold"}}, token),
        (404, HOLD | {"line": "other"}, token),
        (413, HOLD | {"line": "x" * 5000}, token),
    ]
    for status, body, headers in refused:
        assert request(daemon, "/console/order", body, headers)[0] == status, headers
    for host, status in (("elsewhere.test", 421), ("console.test", 200), ("[::1]:80", 200)):
        assert request(daemon, "/", headers={"Host": host})[0] == status
    assert request(daemon, "/metrics", headers={"Host": "elsewhere.test"})[0] == 200
    assert daemon.metric("regulator_messages_total", kind="operator") == 0

    forged = HOLD | {"order": HOLD["order"] | {"author": "another"}}
    assert json.loads(request(daemon, "/console/order", forged, token)[1])["accepted"]
    assert f"hold, by {NAME!r}" in daemon.log

    request(daemon, "/console/sign_out", {}, token)
    assert request(daemon, "/console/order", HOLD, token)[0] == 401
    token = sign_in(daemon)
    set_password(served.operators_file, NAME, "another password")
    assert request(daemon, "/console/order", HOLD, token)[0] == 401
    token = sign_in(daemon, "another password")
    served.broker.kill()
    assert request(daemon, "/console/order", HOLD, token)[0] == 502
    served.operators_file.write_text("[")
    assert request(daemon, "/console/order", HOLD, token)[0] == 503


def test_wrong_passwords_are_limited_for_a_minute_and_a_session_lasts_a_shift(
    monkeypatch, tmp_path
):
    set_password(path := tmp_path / "operators.toml", NAME, PASSWORD)
    now_s = 0
    monkeypatch.setattr(sessions, "monotonic", lambda: now_s)

    async def run():
        nonlocal now_s
        kept = sessions.Sessions(path)
        names = [NAME, "nobody"] * sessions.MOST_FAILURES
        tries = (kept.sign_in(name, "wrong", "desk") for name in names)
        statuses = [each.status for each in await asyncio.gather(*tries, return_exceptions=True)]
        assert statuses == [401] * sessions.MOST_FAILURES + [429] * sessions.MOST_FAILURES
        with pytest.raises(web.HTTPTooManyRequests):
            await kept.sign_in(NAME, PASSWORD, "desk")
        assert await kept.sign_in(NAME, PASSWORD, "another desk")
        now_s += 61
        token = await kept.sign_in(NAME, PASSWORD, "desk")
        assert await kept.name_of(token) == NAME
        now_s += sessions.SESSION_S + 1
        with pytest.raises(web.HTTPUnauthorized):
            await kept.name_of(token)

    asyncio.run(run())


def test_wrong_passwords_from_many_addresses_meet_one_limit_for_them_all(tmp_path, monkeypatch):
    set_password(path := tmp_path / "operators.toml", NAME, PASSWORD)
    monkeypatch.setattr(sessions, "is_password", lambda *_: False)  # which spares 30 slow hashes

    async def run():
        kept = sessions.Sessions(path)
        tries = (kept.sign_in(NAME, "wrong", f"desk {number}") for number in range(35))
        return [each.status for each in await asyncio.gather(*tries, return_exceptions=True)]

    assert asyncio.run(run()) == [401] * 30 + [429] * 5


def test_an_order_from_a_standbys_console_is_answered_by_the_leader_and_journalled_by_both(
    serve, tmp_path
):
    with Etcd(tmp_path) as etcd:
        served = serve("--etcd", etcd.address, "--journal", tmp_path / "one", takes_orders=True)
        served.daemon.wait_for_metric("regulator_leader", 1)
        with Regulator(tmp_path, *served.flags, "--journal", tmp_path / "two") as standby:
            served.stop_at_b("T1", late_s=0)
            served.client.wait_for("metro/test/command/T1")
            answer = json.loads(request(standby, "/console/order", HOLD, sign_in(standby))[1])
            assert served.client.wait_for("metro/test/ack") == [answer]
            served.client.wait_for("metro/test/command/T1", order_ids=[answer["id"]])
            standby.wait_for_metric("regulator_standing_orders", 1)
            assert standby.metric("regulator_leader") == 0
    for folder in ("one", "two"):
        files = (tmp_path / folder).rglob("*.jsonl")
        assert any(NAME in each.read_text() for each in files)


def test_https_is_served_while_another_client_never_finishes_its_handshake(tmp_path):
    needs.program("openssl")
    script = needs.ROOT / "deploy/mosquitto/make-certificates.sh"
    subprocess.run([script, tmp_path, "127.0.0.1"], check=True)
    trusting = ssl.create_default_context(cafile=tmp_path / "ca.crt")
    files = "--http-cert-file", tmp_path / "broker.crt", "--http-key-file", tmp_path / "broker.key"

    def get(path):
        connection = HTTPSConnection("127.0.0.1", daemon.port, context=trusting)
        with suppress(ConnectionRefusedError), closing(connection):
            connection.request("GET", path)
            return connection.getresponse().read()

    with Mosquitto(tmp_path) as broker:
        daemon = Regulator(tmp_path, "--line", "line5", "--broker", broker.url, *files)
        daemon.is_up = lambda: get("/healthz")
        with daemon, socket.create_connection(("127.0.0.1", daemon.port)) as silent:
            assert len(get("/console/plotly.min.js")) > 1_000_000
            assert http_get(daemon.url)[0] == 0
            silent.setblocking(False)
            with pytest.raises(BlockingIOError):  # it is still open
                silent.recv(1)
            wait_until(lambda: f"serving https://127.0.0.1:{daemon.port}" in daemon.log)
            assert daemon.stop() == 0
    assert "Traceback" not in daemon.log
