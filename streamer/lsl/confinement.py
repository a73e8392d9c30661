"""Close an LSL outlet to other machines where the system allows it, and say so where it stays open.

liblsl listens on every interface, and has no setting against it. On Linux its sockets can be told
afterwards to drop whatever did not come from this machine.
"""

import contextlib
import ctypes
import logging
import os
import re
import socket
import struct
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from streamer.lsl import settings

_DISCOVERY_PORT = 16571
_SO_ATTACH_FILTER = 26
_LOAD, _JUMP_IF_EQUAL, _RETURN = 0x20, 0x15, 0x06
_DEVICE_TYPE, _PACKET_TYPE = 0xFFFFF000 + 28, 0xFFFFF000 + 4
_LOOPBACK_DEVICE, _OWN_BROADCAST = 772, 5
# Classic BPF: operation, lines to skip if true, lines to skip if false, operand. Unlike tying the socket to
# the loopback device, it lets in a local reader that searches by broadcast, as LabRecorder does.
_FROM_THIS_MACHINE = (
    (_LOAD, 0, 0, _DEVICE_TYPE),
    (_JUMP_IF_EQUAL, 2, 0, _LOOPBACK_DEVICE),
    (_LOAD, 0, 0, _PACKET_TYPE),
    (_JUMP_IF_EQUAL, 0, 1, _OWN_BROADCAST),
    (_RETURN, 0, 0, 0xFFFFFFFF),
    (_RETURN, 0, 0, 0),
)

_log = logging.getLogger("eegwatch")


def confine(name: str, descriptions: Iterable[str]) -> None:
    """Close newly opened outlets to other machines, or warn. ``descriptions`` has the XML of each."""
    if settings.network_wanted():
        _log.warning(f"{name} is open to the network: LSL has no password, so anyone there can read it.")
    elif not _close_to_others({int(port) for xml in descriptions for port in _ports(xml)} - {0}):
        hidden = "is hidden from LSL programs, but its ports are" if settings.is_private() else "is"
        _log.warning(
            f"{name} {hidden} open to the network: on this system only a firewall can keep LSL on one "
            "machine. Have it refuse incoming connections to Python."
        )


def can_confine() -> bool:
    """Return whether this system lets an outlet be closed to other machines."""
    with socket.socket() as trial:
        return sys.platform == "linux" and Path("/proc/self/fd").is_dir() and _admit_only_local(trial)


def _ports(xml: str) -> list[str]:
    return re.findall(r"<v[46](?:data|service)_port>(\d+)<", xml)


def _close_to_others(ports: set[int]) -> bool:
    discovery = int(settings.current().get("ports.MulticastPort", _DISCOVERY_PORT))
    closed = set()
    for each, port in _own_sockets():
        if port in ports or port == discovery:
            if not _admit_only_local(each):
                return False
            closed.add(port)
    return bool(ports) and ports <= closed


def _own_sockets() -> Iterator[tuple[socket.socket, int]]:
    """Yield a handle on each IP socket of this process, and its port. Only Linux lists them."""
    for link in Path("/proc/self/fd").glob("*") if sys.platform == "linux" else ():
        with contextlib.suppress(OSError):
            if not str(link.readlink()).startswith("socket:"):
                continue
            # A copy shares the blocking mode, which Python would otherwise set from its default timeout.
            kind = socket.SOCK_STREAM | getattr(socket, "SOCK_NONBLOCK", 0)
            with socket.socket(type=kind, fileno=os.dup(int(link.name))) as each:
                if each.family in (socket.AF_INET, socket.AF_INET6):
                    yield each, each.getsockname()[1]


def _admit_only_local(each: socket.socket) -> bool:
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *line) for line in _FROM_THIS_MACHINE))
    program = struct.pack("HP", len(_FROM_THIS_MACHINE), ctypes.addressof(code))
    # Where filters are forbidden, the loopback device still serves readers that ask 127.0.0.1.
    for option, value in ((_SO_ATTACH_FILTER, program), (getattr(socket, "SO_BINDTODEVICE", 0), b"lo")):
        with contextlib.suppress(OSError):
            each.setsockopt(socket.SOL_SOCKET, option, value)
            return True
    return False
