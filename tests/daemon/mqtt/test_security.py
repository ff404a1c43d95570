"""The broker here runs on deploy/mosquitto, with only its paths and ports changed."""

import shutil
import signal
import subprocess
import time

import pytest

from tests.support import needs
from tests.support.servers import Client, Mosquitto, free_port, wait_until

SHIPPED = needs.ROOT / "deploy" / "mosquitto"
PASSWORD = "correct horse: battery"


def make_certificates(folder):
    needs.program("openssl")
    subprocess.run([SHIPPED / "make-certificates.sh", folder, "127.0.0.1"], check=True)
    return folder


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    folder = make_certificates(tmp_path_factory.mktemp("secrets"))
    add_user = [needs.program("mosquitto_passwd"), "-b", folder / "passwords"]
    subprocess.run([*add_user, "regulator", PASSWORD], check=True)
    return folder


@pytest.fixture
def site(rig, secrets):
    return Site(rig, secrets)


class Site:
    def __init__(self, rig, secrets):
        self.rig, self.secrets = rig, secrets
        port, self.password_port = free_port(), free_port()
        self.acl = shutil.copyfile(SHIPPED / "acl", rig.folder / "acl")
        config = (SHIPPED / "mosquitto.conf").read_text()
        for shipped, here in {
            "/mosquitto/config": rig.folder,
            "/mosquitto/secrets": secrets,
            "listener 8883": f"listener {port} 127.0.0.1",
            "listener 8884": f"listener {self.password_port} 127.0.0.1",
        }.items():
            config = config.replace(shipped, str(here))
        rig.broker = rig.enter(Mosquitto(rig.folder, config, port))
        self.url = f"mqtts://127.0.0.1:{port}"

    def flags(self, user, authority=None):
        return (
            *("--broker", self.url, "--ca-file", (authority or self.secrets) / "ca.crt"),
            *("--cert-file", self.secrets / f"{user}.crt"),
            *("--key-file", self.secrets / f"{user}.key"),
        )

    def edit_acl(self, old, new):
        self.acl.write_text(self.acl.read_text().replace(old, new, 1))
        wait_until(lambda: " running" in self.rig.broker.log)  # before that, SIGHUP would end it
        self.rig.broker.signal(signal.SIGHUP)

    def client(self, user):
        files = [str(self.secrets / name) for name in ("ca.crt", f"{user}.crt", f"{user}.key")]
        return self.rig.enter(Client(self.rig.broker, prepare=lambda paho: paho.tls_set(*files)))


def test_a_feed_can_neither_command_nor_order_and_an_operator_can_order(rig, site, cli):
    daemon = rig.launch(*site.flags("regulator")).wait_until_up()
    feed, ato = site.client("feed"), site.client("ato")
    feed.publish("metro/test/command/T1", {"forged": True})
    feed.publish("metro/test/status", {"forged": True})
    feed.publish("metro/test/operator", {"id": "1", "author": "x", "action": "mode", "mode": "off"})
    feed.publish("metro/test/position/T1", rig.report())
    assert ato.wait_for(rig.COMMANDS)[0]["mode"] == "auto"
    assert ato.payloads("#", forged=True) == feed.heard == []
    assert daemon.metric("regulator_orders_total") == 0
    order = ("order", "mode", "fixed", "--line", "test", "--author", "desk", "--json")
    assert cli(*order, *site.flags("operator")).json["accepted"]
    assert daemon.stop() == 0
    assert "alarm" not in daemon.log


def test_publishes_that_the_broker_silently_denies_raise_an_alarm(rig, site):
    daemon = rig.launch(*site.flags("shadow")).wait_until_up()  # and no --shadow
    ato = site.client("ato")
    site.client("feed").publish("metro/test/position/T1", rig.report())
    daemon.wait_for_metric("regulator_commands_total", 1)
    daemon.wait_for_alarm("publish_denied")
    assert (ato.heard, daemon.get("/readyz")[0]) == ([], 503)


def test_a_leader_that_the_acl_denies_steps_down_until_it_is_mended(rig, site):
    ato, pair = site.client("ato"), ("--etcd", rig.etcd.address)
    denied = rig.launch(*site.flags("shadow"), *pair).wait_until_up()
    healthy = rig.launch(*site.flags("regulator"), *pair).wait_until_up()
    site.client("feed").publish("metro/test/position/T1", rig.report())
    ato.wait_for(rig.COMMANDS)
    assert (denied.get("/readyz")[0], denied.metric("regulator_leader")) == (503, 0)
    site.edit_acl("readwrite metro/+/shadow/#", "readwrite metro/#")
    denied.wait_until_up()
    assert healthy.metric("regulator_leader") == 1


def test_a_leader_whose_certificate_is_no_longer_taken_steps_down_and_says_why(rig, site):
    own = shutil.copytree(site.secrets, rig.folder / "own")
    files = ("--cert-file", own / "regulator.crt", "--key-file", own / "regulator.key")
    pair = (*site.flags("regulator"), "--etcd", rig.etcd.address)
    first = rig.launch(*pair).wait_until_up()
    expired = rig.launch(*pair, *files).wait_until_up()
    # Its subscription lives on, and only the connection that a leader opens is refused.
    request = ["openssl", "req", "-new", "-key", files[3], "-subj", "/CN=regulator"]
    sign = [
        "openssl",
        "x509",
        "-req",
        "-CA",
        own / "ca.crt",
        "-CAkey",
        own / "ca.key",
        "-days",
        "0",
    ]
    subprocess.run([*sign, "-out", files[1]], input=subprocess.check_output(request), check=True)
    time.sleep(1)
    first.stop()
    expired.wait_for_alarm("publish_denied")
    assert "refused our client certificate" in expired.log
    assert expired.get("/readyz")[0] == 503
    first.start().wait_for_metric("regulator_leader", 1)
    shutil.copy(site.secrets / "regulator.crt", files[1])
    expired.wait_until_up()


def test_a_missing_right_to_read_orders_raises_an_alarm(rig, site):
    site.edit_acl("topic read metro/+/operator\n", "")
    daemon = rig.launch(*site.flags("regulator")).wait_until_up()
    daemon.wait_for_alarm("orders_unreadable")
    site.edit_acl("topic write metro/+/operator", "topic readwrite metro/+/operator")
    daemon.wait_for_alarm("orders_unreadable", stands=False)
    assert daemon.metric("regulator_messages_total") == 0


def test_an_acl_that_allows_no_probe_raises_no_false_alarm(rig, site):
    site.edit_acl("topic write metro/+/operator\n", "")
    daemon = rig.launch(*site.flags("regulator")).wait_until_up()
    wait_until(lambda: "cannot check that orders reach us" in daemon.log)
    assert daemon.metric("regulator_alarm") == 0


def test_a_refused_client_certificate_is_named_as_the_cause(rig, site, cli):
    strange = make_certificates(rig.folder / "strange")
    order = ("order", "mode", "off", "--line", "test", "--author", "desk")
    files = ("--cert-file", strange / "operator.crt", "--key-file", strange / "operator.key")
    for flags in (files, ()):
        refused = cli(*order, *site.flags("operator")[:4], *flags)
        assert (refused.status, "refused our client certificate" in refused.err) == (2, True)


def test_a_password_from_a_file_or_the_environment_is_never_shown(rig, site):
    file = rig.folder / "password"
    file.write_text("not this one\r\n")
    flags = ("--broker", f"mqtts://127.0.0.1:{site.password_port}", "--username", "regulator")
    flags += ("--ca-file", site.secrets / "ca.crt")
    by_file = rig.launch(*flags, "--password-file", file)
    by_variable = rig.launch(*flags, environment={"REGULATOR_PASSWORD": PASSWORD})
    wait_until(lambda: "Not authorized" in by_file.log)
    file.write_text(f"{PASSWORD}\r\n")
    for daemon in (by_file, by_variable):
        daemon.wait_until_up()
        shown = daemon.log + daemon.get("/metrics")[1] + daemon.get("/readyz")[1]
        assert PASSWORD not in shown
        assert "not this one" not in shown


def test_a_broker_that_fails_verification_is_not_spoken_to(rig, site, cli):
    order = ("order", "mode", "off", "--line", "test", "--author", "desk")
    strange = cli(*order, *site.flags("operator", make_certificates(rig.folder / "strange")))
    assert (strange.status, "CERTIFICATE_VERIFY_FAILED" in strange.err) == (2, True)
    other_name = site.url.replace("127.0.0.1", "localhost")
    misnamed = cli(*order, *site.flags("operator"), "--broker", other_name)
    assert (misnamed.status, "Hostname mismatch" in misnamed.err) == (2, True)
