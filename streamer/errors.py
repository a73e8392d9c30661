"""The error that means "the input is at fault, not the program"."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """Bad input or usage. The message names the thing, the cause and the next step."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module}, which is not installed. In the eegwatch folder, run: "
            f'pip install ".[{extra}]"'
        ) from error
