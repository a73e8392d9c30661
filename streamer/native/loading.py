"""Load the large compiled libraries quickly, and explain one that will not load."""

import atexit
import gc
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from streamer.errors import InputError

_LIBLSL_LOADERS = (("pylsl", "lib", "__init__.py"), ("mne_lsl", "lsl", "load_liblsl.py"))
_LIBLSL_VARIABLES = "PYLSL_LIB", "MNE_LSL_LIB"
_RUNTIME = "Install the Microsoft Visual C++ Redistributable (x64), and run `eegwatch doctor`."


def tune_own_process() -> None:
    """Spare a process of eegwatch's own the work that slows its start and its exit.

    That is the collector's searches through the libraries' objects, and numba's colouring of the many errors
    that it raises and catches while it compiles.
    """
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


@contextmanager
def explained_load_failures() -> Iterator[None]:
    """Turn a failure to load liblsl, or a DLL on Windows, into an InputError that says what to do."""
    try:
        yield
    except (AttributeError, ImportError, OSError, RuntimeError) as error:
        files = [Path(frame.filename).parts[-3:] for frame in traceback.extract_tb(error.__traceback__)]
        if any(file in _LIBLSL_LOADERS for file in files):
            raise InputError(_about_liblsl(error)) from error
        if isinstance(error, ImportError) and "DLL load failed" in str(error):
            raise InputError(f"A library cannot be loaded. {str(error).rstrip('. ')}. {_RUNTIME}") from error
        raise


def _about_liblsl(error: BaseException) -> str:
    cause = str(error.__context__ or error).partition("\n")[0].rstrip(". ")
    if variable := next(filter(os.environ.get, _LIBLSL_VARIABLES), None):
        step = f"The variable {variable} names {os.environ[variable]}. Correct or unset it."
    elif sys.platform == "win32":
        step = _RUNTIME
    else:
        step = "Install eegwatch again, or set PYLSL_LIB to a liblsl built for this machine."
    return f"liblsl, which streaming needs, cannot be loaded: {cause}. {step}"
