"""The functions that may serve as families: those that the user has named, and those that are installed.

A model or a session holds only a family's name, and is answered from here. It cannot name code.
"""

import re
import sys
from collections.abc import Callable
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamer.errors import InputError

if TYPE_CHECKING:
    from processor.features.function.process import FunctionProcess
    from processor.features.function.worker import FunctionCode

ENTRY_POINTS = "eegwatch.families"
NAME = r"[A-Za-z][A-Za-z0-9_]{0,39}"

_named: "dict[str, FunctionProcess]" = {}


def installed() -> dict[str, EntryPoint]:
    """Return the entry points of the families that other packages have installed, by name."""
    return {each.name: each for each in entry_points(group=ENTRY_POINTS) if re.fullmatch(NAME, each.name)}


def available() -> list[str]:
    return sorted({*_named, *installed()})


def name_of(family: str | Callable[..., Any]) -> str:
    """Return the name of a function, or of the one that a reference ends with.

    >>> name_of("lab/features.py:line_length"), name_of(len), name_of("ste")
    ('line_length', 'len', 'ste')
    """
    if isinstance(family, str):
        return family.rpartition(":")[2].rpartition(".")[2] if ":" in family else family
    inner = getattr(family, "func", family)
    return str(getattr(inner, "__name__", type(inner).__name__))


def add(family: str | Callable[..., Any], folder: Path = Path()) -> None:
    """Make a function available, or the one at ``FILE.py:NAME`` or ``MODULE:NAME``, from ``folder``."""
    from processor.features.function.sources import lacks
    from processor.features.function.variables import variables_of
    from processor.features.function.worker import FunctionCode

    if not re.fullmatch(NAME, name := name_of(family)):
        raise InputError(
            f"A family is named after its function, and {name!r} is not allowed. Define it with def, under a "
            "name of up to 40 Latin letters, digits and underscores that begins with a letter."
        )
    if not isinstance(family, str):
        from joblib.externals.loky.backend.reduction import dumps

        pickled, variables = _pickled(family, name), variables_of(family, dumps)
        restore({name: FunctionCode(tuple(sys.path), pickled=pickled, variables=variables)})
        return
    module, _, attribute = family.rpartition(":")
    if module.endswith(".py"):
        if not (path := folder / Path(module).expanduser()).is_file():
            raise InputError(f"Cannot load the family {name}: there is no such file as {path}.")
        if lacks(path, first := attribute.partition(".")[0]):
            raise InputError(
                f"Cannot load the family {name}: {path} does not define {first}. Check the spelling."
            )
        module = str(path.resolve())
    restore({name: FunctionCode((*sys.path, str(folder.resolve())), module, attribute)})


def find(name: str) -> "FunctionProcess":
    """Return the function of this name, or raise InputError if it is neither named nor installed."""
    from processor.features.function.worker import FunctionCode

    if name not in _named:
        if (entry := installed().get(name)) is None:
            raise InputError(
                f"The family {name} is needed, and is not installed. Install the package that has it, or "
                f"name its code with --family FILE.py:{name}. In Python, pass families=[{name}]."
            )
        restore({name: FunctionCode(tuple(sys.path), entry.module, entry.attr or "")})
    return _named[name]


def named() -> "dict[str, FunctionCode]":
    """Return what another process must :func:`restore` to have the same functions."""
    return {name: process.code for name, process in _named.items()}


def restore(codes: "dict[str, FunctionCode]") -> None:
    """Make the functions available that :func:`named` gave in another process."""
    from processor.features.function.process import FunctionProcess

    for name, code in codes.items():
        if name not in _named or _named[name].code != code or not _named[name].is_current:
            _named[name] = FunctionProcess(code)
        _named[name].on_noise.clear()


def _pickled(function: object, name: str) -> bytes:
    from joblib.externals.loky.backend import reduction

    if not callable(function):
        raise InputError(f"A family is a name or a function, not {function!r:.60}.")
    try:
        return bytes(reduction.dumps(function))
    except Exception as error:
        raise InputError(
            f"The family {name} runs in a process of its own, and cannot be sent there ({error}). "
            "Let it open files and connections itself."
        ) from error
