"""Open a recording in any supported format. A format's libraries are imported when it is first read."""

from importlib import import_module
from pathlib import Path
from typing import Any

from streamer.errors import InputError
from streamer.signals import SignalsRecording
from streamer.source import Overrides, Recording

# The module that reads each suffix. It has ``read(path, overrides) -> Signals``.
_READERS = {
    ".eea": "eea",
    ".edf": "edf",
    ".bdf": "edf",
}


def open_recording(path: Path, overrides: Overrides = Overrides()) -> Recording:  # noqa: B008
    """Open a file, or say what is wrong with it."""
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path.")
        if not path.is_file():
            raise InputError(f"{path} is not a file. Name a recording.")
        if not path.stat().st_size:
            raise InputError(f"{path.name} is empty. Check that it was recorded and copied to its end.")
        reader = _READERS.get(_suffix(path))
        if reader is None:
            raise InputError(
                f"{path.name} is not in a format that eegwatch reads ({', '.join(_READERS)}). Export it as EDF."
            )
        signals = import_module(f"{__name__}.{reader}").read(path, overrides)
        return SignalsRecording(path.name, signals, overrides)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}. Check the file.") from error


def is_recording(path: Path) -> bool:
    """Tell a folder's recordings from its side files, tables and notes."""
    return _suffix(path) in _READERS and not path.name.startswith(".")


def from_raw(raw: Any) -> Recording:
    """Wrap an MNE ``Raw``, which is neither copied nor changed."""
    from streamer.readers.through_mne import RawSignals

    name = next((Path(file).name for file in raw.filenames if file), "raw")
    return SignalsRecording(name, RawSignals(name, raw), Overrides())


def _suffix(path: Path) -> str:
    name = path.name.lower()
    return next((suffix for suffix in _READERS if name.endswith(suffix)), "")
