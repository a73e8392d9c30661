"""Write output files so that they appear only once they are whole."""

import contextlib
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from pathlib import Path

from streamer.drafts import draft_in
from streamer.errors import InputError

_ON_WINDOWS = sys.platform == "win32"
_DEVICE = re.compile(r"(con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]|conin\$|conout\$) *(\..*)?", re.IGNORECASE)
_MAX_PATH = 259
# A virus scanner or an indexer holds a new file for a moment.
_RETRY_PAUSES_S = 0.05, 0.2, 0.5, 1.0


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work, a path that could not be written at its end, or is one of ``inputs``."""
    with atomic_write(path) as draft:
        draft.touch()
        draft.unlink()
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is one of the inputs, and would be overwritten. Choose another --out.")
    if _ON_WINDOWS and path.exists():
        try:
            path.open("rb+").close()
        except OSError as error:
            raise InputError(f"{_in_use(path)} Close it, or choose another --out.") from error


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a path to write, which takes the place of ``path`` if all goes well."""
    if _ON_WINDOWS and (problem := windows_path_problem(path)):
        raise InputError(f"{path} cannot be written: {problem}. Choose another --out.")
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give --out the name of a file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft_in(path.parent) as draft:
            yield draft
            if draft.exists():
                _flush(draft)
                _replace(draft, path)
    except OSError as error:
        cause = error.strerror or error
        may_be_too_long = _ON_WINDOWS and isinstance(error, FileNotFoundError)
        if may_be_too_long and len(str(path.absolute())) > _MAX_PATH - 14:
            cause = f"Windows limits a path to {_MAX_PATH} characters, unless long paths are enabled"
        raise InputError(f"{path} cannot be written: {cause}. Choose another --out.") from error


@contextlib.contextmanager
def atomic_additions(root: Path, rank: Callable[[Path], int]) -> Iterator[Path]:
    """Yield an empty folder, whose content goes to the same places under ``root`` if all goes well.

    A folder that ``root`` lacks arrives in one step, and other files one by one. They go in the order of the
    ``rank`` of their paths within ``root``. An error or Ctrl-C on the way takes back every step.
    """
    with draft_in(root) as draft:
        draft.mkdir()
        yield draft
        for file in filter(Path.is_file, sorted(draft.rglob("*"))):
            _flush(file)
        steps = sorted(_additions(draft, root), key=rank)
        # Copied beforehand, so that going back needs no room on the disk.
        olds = {step: draft / f".{n}.old" for n, step in enumerate(steps) if (root / step).exists()}
        for step, old in olds.items():
            shutil.copy2(root / step, old)
            shutil.copymode(old, draft / step)
        try:
            for step in steps:
                if not replace_when_free(draft / step, root / step):
                    raise InputError(f"{_in_use(root / step)} Close it, and export again.")
        except BaseException:
            for step in reversed([step for step in steps if not (draft / step).exists()]):
                with contextlib.suppress(OSError):
                    if step in olds:
                        olds[step].replace(root / step)
                    else:
                        (root / step).replace(draft / step)
            raise


def windows_path_problem(path: Path) -> str | None:
    """Return why Windows would refuse this path, or put the data somewhere else without a word.

    >>> windows_path_problem(Path("results/aux.csv"))
    'Windows keeps the name aux.csv for a device'
    >>> windows_path_problem(Path("../control.csv"))
    """
    for name in path.parts[bool(path.anchor) :]:
        if _DEVICE.fullmatch(name):
            return f"Windows keeps the name {name} for a device"
        # After a colon comes the name of a hidden stream inside another file.
        if found := re.search(r'[<>:"|?*\x00-\x1f]', name):
            return f"Windows allows no {found[0]!r} in a name"
        if name != ".." and name.endswith((".", " ")):
            return "Windows drops a dot or a space at the end of a name"
    return None


def replace_when_free(draft: Path, path: Path, *, wait: bool = True) -> bool:
    """Give ``draft`` the name ``path``. Return False if Windows refuses, as it does while either is open."""
    for pause_s in (0.0, *(_RETRY_PAUSES_S if wait else ())):
        time.sleep(pause_s)
        try:
            draft.replace(path)
        except PermissionError:
            if not _ON_WINDOWS:
                raise
        else:
            return True
    return False


def _additions(draft: Path, root: Path, within: Path = Path()) -> Iterator[Path]:
    for path in sorted((draft / within).iterdir()):
        if path.is_dir() and (root / within / path.name).is_dir():
            yield from _additions(draft, root, within / path.name)
        else:
            yield within / path.name


def _flush(draft: Path) -> None:
    """Force a file onto the disk, or a loss of power could leave an empty file in place of the old one."""
    with draft.open("rb+") as file:
        os.fsync(file.fileno())


def _replace(draft: Path, path: Path) -> None:
    """Move a draft into place, or beside the old file if that stays open, as a table does in Excel."""
    if not replace_when_free(draft, path):
        beside = next(other for n in count(2) if not (other := path.with_stem(f"{path.stem}-{n}")).exists())
        draft.rename(beside)
        raise InputError(f"{_in_use(path)} The new file is {beside}.")


def _in_use(path: Path) -> str:
    return f"{path} is open in another program, or is read-only."
