"""Find and check a user's ``lsl_api.cfg``.

liblsl drops a whole file over one line that it cannot parse, and its defaults then search the network.
"""

import ipaddress
import os
from difflib import get_close_matches
from pathlib import Path

from streamer.errors import InputError
from streamer.readers.text import open_text

LOOPBACK = Path(__file__).with_name("loopback.cfg")
VARIABLE = "LSLAPICFG"
_SCOPE = "multicast.ResolveScope"
_CHOICES = {
    _SCOPE: ("machine", "link", "site", "organization", "global"),
    "ports.IPv6": ("disable", "disabled", "allow", "allowed", "force", "forced"),
    "log.level": tuple(map(str, range(-3, 10))),
}
_NUMBERS = "ports.MulticastPort", "ports.BasePort", "ports.PortRange"
_ADDRESSES = (
    *(f"multicast.{scope.title()}Addresses" for scope in _CHOICES[_SCOPE]),
    "multicast.AddressesOverride",
    "multicast.Interfaces",
)


def own_settings() -> Path | None:
    """Return the user's settings file, looking where liblsl does."""
    named = os.environ.get(VARIABLE)
    if named and Path(named) != LOOPBACK:
        if not _is_file(Path(named)):
            raise InputError(
                f"The variable {VARIABLE} names {named}, which is not a file. Correct or unset it."
            )
        return Path(named)
    places = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
    # Path.expanduser raises for a user with no home.
    return next(filter(_is_file, (Path(os.path.expanduser(place)) for place in places)), None)  # noqa: PTH111


def read_settings(path: Path) -> dict[str, str]:
    """Return a file's values by ``section.Key``, or refuse a file that liblsl would drop.

    >>> read_settings(LOOPBACK)["multicast.ResolveScope"]
    'machine'
    """
    try:
        with open_text(path) as file:
            lines = file.read().splitlines()
    except OSError as error:
        raise InputError(f"The LSL settings in {path} cannot be read: {error.strerror}.") from error
    values: dict[str, str] = {}
    section = ""
    for number, line in enumerate(lines, 1):
        if line.startswith(";") or not line.strip():
            continue
        if line.startswith("[") and "]" in line:
            section = line[1 : line.index("]")]
            continue
        key, _, value = (part.strip() for part in line.partition("="))
        name = f"{section}.{key}"
        if error_text := _error_in_line(line, key, value, name in values) or _error_in_value(name, value):
            raise InputError(
                f"Line {number} of the LSL settings in {path} {error_text}. "
                "Correct it, or liblsl would search the whole network."
            )
        values[name] = value
    return values


def as_text(values: dict[str, str]) -> str:
    r"""Write settings as liblsl reads them.

    >>> as_text({"lab.SessionID": "ward7"})
    '[lab]\nSessionID = ward7\n'
    """
    return "".join("[{}]\n{} = {}\n".format(*name.split(".", 1), value) for name, value in values.items())


def reaches_network(values: dict[str, str]) -> bool:
    """Return whether these settings look for streams on other machines.

    >>> reaches_network(read_settings(LOOPBACK)), reaches_network({})
    (False, True)
    """
    lists = "lab.KnownPeers", "multicast.MachineAddresses", "multicast.AddressesOverride"
    hosts = [host for name in lists for host in _items(values.get(name, ""))]
    scoped = values.get(_SCOPE) == "machine" or _items(values.get("multicast.AddressesOverride", ""))
    return not scoped or any(host not in ("localhost", "::1") and host[:4] != "127." for host in hosts)


def _error_in_line(line: str, key: str, value: str, repeated: bool) -> str | None:
    if not key or not value:
        if line.lstrip()[0] in "#;/":
            return "is a comment that does not start with ; in the first column"
        return "is neither a [section] from the first column nor a Key = value"
    return f"sets {key} a second time" if repeated else None


def _error_in_value(name: str, value: str) -> str | None:
    key = name.partition(".")[2]
    # liblsl passes over a key that it does not know, and this is the one that keeps it on the machine.
    if name != _SCOPE and key[:1].isalpha() and get_close_matches(key.lower(), ["resolvescope"], cutoff=0.85):
        return f"has {key}, which counts only as ResolveScope under [multicast]"
    if name in _CHOICES and value not in _CHOICES[name]:
        return f"gives {key} the value {value!r}, which is none of {', '.join(_CHOICES[name])}"
    if name in _NUMBERS and not (value.isdecimal() and int(value) < 2**16):
        return f"gives {key} the value {value!r}, which is not a number below 65536"
    if name in _ADDRESSES and not (value[0] + value[-1] == "{}" and all(map(_is_address, _items(value)))):
        return f"gives {key} the value {value!r}, which is not a list of IP addresses like {{127.0.0.1}}"
    return None


def _items(value: str) -> list[str]:
    return [item.strip() for item in value.strip("{}").split(",") if item.strip()]


def _is_address(text: str) -> bool:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        return False
    return True


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
