"""The error that means "the input is at fault, not the program"."""

import importlib
import json
import re
import sys
from pathlib import Path
from types import ModuleType

# Each installer leaves a file in the environment that it made, where a plain pip would not reach.
_TOOLS = {"uv-receipt.toml": "uv tool install --force", "pipx_metadata.json": "pipx install --force"}
_UNDECODED = re.compile(r"[\ud800-\udfff]")


class InputError(ValueError):
    """Bad input or usage. The message names the thing, the cause and the next step."""

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))


def printable(text: object) -> str:
    r"""Return a path or message that can be printed and stored. Bytes that are not UTF-8 are escaped.

    >>> print(printable("M\udcfcller.edf"))
    M\xfcller.edf
    """
    return _UNDECODED.sub(lambda match: f"\\x{ord(match[0]) % 256:02x}", str(text))


def import_extra(module: str, extra: str, what: str = "This") -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"{what} needs {module}, which is not installed. {how_to_install(extra)}") from error


def how_to_install(extra: str) -> str:
    """Return a sentence with the command that adds an extra, for the way that eegwatch was installed."""
    for receipt, command in _TOOLS.items():
        if (Path(sys.prefix) / receipt).exists():
            origin = importlib.import_module("importlib.metadata").distribution("eegwatch")
            place = json.loads(origin.read_text("direct_url.json") or "{}")
            url = ("git+" if "vcs_info" in place else "") + place.get("url", "URL")
            if revision := place.get("vcs_info", {}).get("requested_revision"):
                url += f"@{revision}"
            return f'Run this, with any extras you already use added: {command} "eegwatch[{extra}] @ {url}"'
    return f'In the eegwatch folder, run: pip install ".[{extra}]"'
