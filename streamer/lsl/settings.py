"""Keep LSL on this machine and quiet, unless the user says otherwise.

pylsl and mne-lsl each bundle a liblsl, which reads its settings once, when it is first used.
"""

import os
import secrets
import sys
from types import ModuleType

from streamer.lsl.settings_file import (
    LOOPBACK,
    VARIABLE,
    as_text,
    own_settings,
    reaches_network,
    read_settings,
)

_PRIVATE_SESSION = "EEGWATCH_LSL_SESSION"
_QUIET = {"log.level": "-3"}
_PRIVATE_PORTS = range(17000, 30000, 32)
_PORTS_PER_REPLAY = 6
# By default a search waits half a second before it asks each port, and a replay takes three searches.
_QUICK_SEARCH = {
    "tuning.MulticastMinRTT": "0.02",
    "tuning.UnicastMinRTT": "0.2",
    "tuning.MulticastMaxRTT": "0.6",
    "tuning.UnicastMaxRTT": "0.6",
}
_chosen: dict[str, str] | None = None
_network_wanted = False
_session = os.environ.get(_PRIVATE_SESSION)


def configure(lan: bool = False) -> None:
    """Choose this process's LSL settings. Call it before anything else uses LSL."""
    global _chosen, _network_wanted
    own = own_settings()
    if _session:
        _chosen = read_settings(LOOPBACK) | _private_settings(_session)
    elif own is not None:
        _chosen = _QUIET | read_settings(own)
    elif lan:
        os.environ.pop(VARIABLE, None)
        _chosen = _QUIET
    else:
        # The variable also confines a liblsl that is loaded later, here or in a child process.
        os.environ[VARIABLE] = str(LOOPBACK)
        _chosen = read_settings(LOOPBACK)
    _network_wanted = lan or reaches_network(_chosen)
    import pylsl

    apply(pylsl)
    if "mne_lsl.lsl" in sys.modules:
        apply(sys.modules["mne_lsl.lsl"])


def apply(binding: ModuleType) -> None:
    """Give the chosen settings to ``pylsl`` or ``mne_lsl.lsl``. With no choice made, that is loopback."""
    binding.set_config_content(as_text(current()))


def current() -> dict[str, str]:
    """Return this process's settings by ``section.Key``."""
    if _chosen is None:
        configure()
    assert _chosen is not None
    return _chosen


def network_wanted() -> bool:
    """Return whether the user has asked for other machines, with ``--lan`` or in settings of their own."""
    return _network_wanted


def private_session(replays: int = 1) -> dict[str, str]:
    """Return environment variables for processes that are to see each other's streams, and no others.

    LSL readers list only the streams that share their SessionID, and this one is random.
    """
    return {_PRIVATE_SESSION: f"{secrets.token_hex(16)}-{max(32, _PORTS_PER_REPLAY * replays)}"}


def join_private_session(replays: int = 1) -> dict[str, str]:
    """As :func:`private_session`, with this process in it, unless that has chosen its settings already."""
    global _session
    _session = _session or (None if _chosen else private_session(replays)[_PRIVATE_SESSION])
    return {_PRIVATE_SESSION: _session} if _session else {}


def is_private() -> bool:
    """Return whether this process is in a :func:`private_session`."""
    return bool(_session)


def _private_settings(session: str) -> dict[str, str]:
    """Give a private session ports of its own, so that no number of replays crowds out a stream.

    Every outlet and every search takes a port from one range, of 32 by default. An outlet that finds the
    range full takes a port outside it, where a search on this machine does not look.
    """
    name, _, n_ports = session.partition("-")
    base = _PRIVATE_PORTS[int(name, 16) % len(_PRIVATE_PORTS)]
    return {"lab.SessionID": name, "ports.BasePort": str(base), "ports.PortRange": n_ports} | _QUICK_SEARCH
