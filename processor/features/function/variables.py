"""The variables of a lab's modules as its program has set them, which an import afresh would miss."""

import importlib
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeAlias

Variables: TypeAlias = tuple[tuple[str, str, bytes], ...]
"""Each is a module's name, a name in it, and the pickled value."""

_PYTHON = Path(pickle.__file__).parent


def variables_of(function: Any, dumps: Callable[[object], bytes]) -> Variables:
    """Return the variables that a function reads, itself or through the lab's other functions and modules."""
    home = getattr(getattr(function, "func", function), "__module__", None)
    found: dict[tuple[str, str], bytes] = {}
    todo, seen = [function], set()
    while todo:
        if id(each := todo.pop()) in seen:
            continue
        seen.add(id(each))
        todo += filter(callable, (getattr(each, name, None) for name in ("func", "__wrapped__")))
        if not isinstance(each, FunctionType) or _is_library(each.__globals__, home):
            continue
        names = sorted(set(_names(each.__code__)))
        # A module may be imported inside the function.
        spaces = [each.__globals__, *(vars(sys.modules[name]) for name in names if sys.modules.get(name))]
        for space in spaces:
            if _is_library(space, home):
                continue
            # A function that cannot be imported is pickled with its own variables.
            is_imported = space is not each.__globals__ or "<" not in each.__qualname__
            for name in filter(space.__contains__, names):
                if isinstance(value := space[name], ModuleType):
                    spaces += [vars(value)] * all(vars(value) is not known for known in spaces)
                elif callable(value):
                    todo.append(value)
                elif is_imported and (module := _importable(space)):
                    # A lock or an open file is left to the import.
                    with suppress(Exception):
                        found[module, name] = bytes(dumps(value))
    return tuple((*key, found[key]) for key in sorted(found))


def assign(variables: Variables) -> None:
    """Give the modules of this process those values. One that is the same already keeps its identity."""
    for module_name, name, pickled in variables:
        module = importlib.import_module(module_name)
        with suppress(Exception):
            if pickle.dumps(getattr(module, name), pickle.HIGHEST_PROTOCOL) == pickled:
                continue
        setattr(module, name, pickle.loads(pickled))


def _names(code: CodeType) -> Iterator[str]:
    yield from (name for name in code.co_names if not name.startswith("__"))
    for inner in code.co_consts:
        yield from _names(inner) if isinstance(inner, CodeType) else ()


def _is_library(space: dict[str, Any], home: str | None) -> bool:
    if space.get("__name__") in (home, "__main__"):
        return False
    file = Path(space.get("__file__") or _PYTHON)
    return file.is_relative_to(_PYTHON) or "site-packages" in file.parts


def _importable(space: dict[str, Any]) -> str | None:
    name: str = space.get("__name__", "")
    return name if name != "__main__" and getattr(sys.modules.get(name), "__dict__", None) is space else None
