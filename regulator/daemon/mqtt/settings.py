"""Defines and checks the broker's address, credentials and TLS files."""

import ssl
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator

from regulator.errors import InputError
from regulator.files.documents import Document
from regulator.files.text import read_text
from regulator.wire.topics import DEFAULT_PREFIX

_PORTS = {"mqtt": 1883, "mqtts": 8883}


class Endpoint(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_endpoint(text: str, default_port: int | None = None) -> Endpoint:
    """Parse `HOST:PORT`. The error does not repeat the text, which might hold a password."""
    try:
        parts = urlsplit(f"//{text.strip().removesuffix('/')}")
        host, port = parts.hostname, default_port if parts.port is None else parts.port
        if host and port is not None and not parts.path and host.encode("idna"):
            return Endpoint(host, port)
    except ValueError:
        pass
    raise ValueError("should have a host and a port from 0 to 65535, as in 127.0.0.1:1883")


class BrokerSettings(Document):
    broker: str = ""
    prefix: str = Field(DEFAULT_PREFIX, max_length=200)
    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    # A frozen broker is noticed after twice this.
    keepalive_s: int = Field(5, ge=1, le=600)

    @field_validator("broker")
    @classmethod
    def _check_url(cls, url: str) -> str:
        if "@" in url:
            raise ValueError(
                "a URL shows in logs and process lists, so it may hold no user or password; "
                "use --username, and --password-file or REGULATOR_PASSWORD"
            )
        scheme, separator, place = url.strip().rpartition("://")
        scheme = scheme.lower() if separator else "mqtt"
        if scheme not in _PORTS:
            raise ValueError("should be mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")
        endpoint = parse_endpoint(place, _PORTS[scheme])
        if not endpoint.port:
            raise ValueError("the port cannot be 0")
        return f"{scheme}://{endpoint}"

    @field_validator("password", mode="before")
    @classmethod
    def _check_password(cls, password: object) -> object:
        if not isinstance(password, str | SecretStr | None):
            raise ValueError("should be text, in quotes")  # the usual message would show it
        return password

    @field_validator("prefix")
    @classmethod
    def _check_prefix(cls, prefix: str) -> str:
        if not prefix.rstrip("/") or not prefix.isprintable() or set(prefix) & set("+#$"):
            raise ValueError("should be the start of a topic, with no +, # or $")
        return prefix.rstrip("/")

    @property
    def endpoint(self) -> Endpoint:
        return parse_endpoint(self.broker.partition("://")[2])

    def check(self) -> None:
        """Raise `InputError` for settings with which no connection could succeed."""
        if not self.broker:
            raise InputError("no broker: give --broker mqtt://HOST:PORT, or set REGULATOR_BROKER")
        if self.read_password() is not None and self.username is None:
            raise InputError("a password needs --username")
        self.tls_context()

    def read_password(self) -> str | None:
        """Return the password. Its file is read each time, so a new one needs no restart."""
        if self.password_file is not None:
            return read_text(self.password_file).rstrip("\n")
        return self.password.get_secret_value() if self.password else None

    def tls_context(self) -> ssl.SSLContext | None:
        """Build a TLS context that verifies the broker's certificate and name, for mqtts."""
        files = [path for path in (self.ca_file, self.cert_file, self.key_file) if path]
        if not self.broker.startswith("mqtts:"):
            if files:
                raise InputError(f"{files[0]}: TLS files need an mqtts:// broker")
            return None
        return build_tls_context(self.ca_file, self.cert_file, self.key_file)


def build_tls_context(
    ca_file: Path | None,
    cert_file: Path | None,
    key_file: Path | None,
    flag_start: str = "--",
    *,
    is_server: bool = False,
) -> ssl.SSLContext:
    if key_file and not cert_file:
        raise InputError(f"{key_file}: a key needs its {flag_start}cert-file")
    purpose = ssl.Purpose.CLIENT_AUTH if is_server else ssl.Purpose.SERVER_AUTH
    try:
        context = ssl.create_default_context(purpose, cafile=ca_file)
    except OSError as error:
        raise InputError(f"{ca_file}: no PEM certificate ({error.strerror})") from None
    if cert_file:
        try:
            # The empty password keeps OpenSSL from prompting for one.
            context.load_cert_chain(cert_file, key_file, password="")
        except OSError as error:
            raise InputError(
                f"{cert_file}, {key_file or f'no {flag_start}key-file'}: not a PEM certificate "
                f"and its unencrypted key ({error.strerror})"
            ) from None
    return context
