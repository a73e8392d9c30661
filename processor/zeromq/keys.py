"""CURVE encryption and authentication for ZeroMQ links that leave the machine."""

import ipaddress
import os
from pathlib import Path
from urllib.parse import urlsplit

import msgspec
import zmq
from msgspec import Struct

from streamer.errors import InputError
from streamer.native.owner_only import restrict_to_owner


class Keys(Struct, frozen=True):
    """One Z85 key pair, shared by all the services of a lab. Whoever holds it may read and control them."""

    public: str
    secret: str


def write_keys(path: Path) -> Keys:
    """Generate a key pair in a new file that only its owner can read."""
    keys = Keys(*(key.decode() for key in zmq.curve_keypair()))
    try:
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            restrict_to_owner(path)
            file.write(msgspec.json.encode(keys))
    except OSError as error:
        raise InputError(f"Cannot write the key file {path}: {error.strerror}.") from error
    return keys


def read_keys(path: Path) -> Keys:
    """Return the key pair in a file that :func:`write_keys` made, or raise InputError."""
    try:
        keys = msgspec.json.decode(path.read_bytes(), type=Keys)
        if zmq.curve_public(keys.secret.encode()) == keys.public.encode():
            return keys
    except OSError as error:
        raise InputError(f"Cannot read the key file {path}: {error.strerror}.") from error
    except (ValueError, zmq.ZMQError):
        pass
    raise InputError(f"{path} is not a key file. Make one with: eegwatch keys FILE")


def is_loopback(host: str) -> bool:
    """Return whether ``host`` can only mean this machine.

    >>> is_loopback("127.0.0.1"), is_loopback("0.0.0.0")
    (True, False)
    """
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def secure_server(socket: "zmq.Socket[bytes]", address: str, keys: Keys | None) -> None:
    """Prepare a socket that will bind to ``address``."""
    _check(address, keys)
    if keys is not None:
        socket.curve_secretkey = keys.secret.encode()
        socket.curve_server = True


def secure_client(socket: "zmq.Socket[bytes]", address: str, keys: Keys | None) -> None:
    """Prepare a socket that will connect to ``address``."""
    _check(address, keys)
    if keys is not None:
        socket.curve_secretkey = keys.secret.encode()
        socket.curve_publickey = socket.curve_serverkey = keys.public.encode()


def _check(address: str, keys: Keys | None) -> None:
    try:
        parts = urlsplit(address)
    except ValueError:
        parts = urlsplit("")
    if parts.scheme != "tcp" or not parts.hostname:
        raise InputError(f"{address} is not an address. Write it as tcp://HOST:PORT.")
    if keys is None and not is_loopback(parts.hostname):
        raise InputError(
            f"{address} is open to the network, so the link must be encrypted. Make a key file with "
            "`eegwatch keys lab.key`, copy it to each computer, and pass --keys lab.key."
        )
