"""Open whatever a user names as a source: a file, a session, or a folder of either."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from classifier.decision.evidence import DEFAULT_ERROR_RATE
from classifier.model.file import SHIPPED
from eegwatch.session.reader import Session, is_session
from eegwatch.session.subjects import SessionPart, is_subject_address, open_subject
from streamer.errors import InputError, printable
from streamer.paths import absolute
from streamer.progress import ProgressCallback
from streamer.readers import is_recording, open_recording, why_left_out
from streamer.readers.archive import Archive
from streamer.source import Overrides, Recording


def open_source(path: Path, overrides: Overrides = Overrides()) -> Recording:  # noqa: B008
    """Open a recording, a session or one subject of a session."""
    if not is_subject_address(path) and (not path.is_dir() or is_recording(path)):
        return open_recording(path, overrides)
    session = Session(path) if path.is_dir() else open_subject(path)
    if overrides != Overrides():
        raise InputError(
            f"{path} is a session, which states its channels, rate and unit. Leave out the options that "
            "set them, such as --channels, --sfreq and --unit."
        )
    return session


def in_order_of_time(recording: Recording) -> Recording:
    """Return a recording with each moment once. Only a session's times can go back."""
    return SessionPart(recording) if isinstance(recording, Session) else recording


def open_in_sequence(
    paths: Sequence[Path],
    overrides: Overrides,
    *,
    auxiliary: bool,
    warn: Callable[[str], None],
    report: ProgressCallback,
) -> Recording:
    """Open one recording or session, or else all that the paths hold as an archive, in order.

    Each file is named by its path below the folder that they share, and the archive after that folder.
    """

    def opened(path: Path) -> Recording:
        return in_order_of_time(open_source(path, overrides))

    files = expand(paths, warn)
    if len(files) == 1 and files == list(paths):
        return opened(files[0])
    places = [absolute(file) for file in files]
    tops = [absolute(path.parent if path in files else path) for path in paths]
    shared = next(
        (top for top in (tops[0], *tops[0].parents) if all(t.is_relative_to(top) for t in tops)), None
    )
    names = [printable((place.relative_to(shared) if shared else place).as_posix()) for place in places]
    members = [(name, partial(opened, file)) for name, file in zip(names, files, strict=True)]
    return Archive(
        printable(shared.name if shared else "") or "archive", members, auxiliary=auxiliary, report=report
    )


def session_of(recording: Recording | None) -> Session | None:
    """Return the session that a recording is, or is a part of."""
    if isinstance(recording, SessionPart):
        return recording.session
    return recording if isinstance(recording, Session) else None


def model_file(chosen: Path | None, recording: Recording | None = None) -> Path:
    """Return the model to use: the one chosen, or else a session's own, or else the shipped one."""
    return chosen or (session.model_file if (session := session_of(recording)) else None) or SHIPPED


def chosen_error_rate(chosen: float | None, recording: Recording | None = None) -> float:
    """Return the error rate that was chosen, or else a session's own, or else the default."""
    if chosen is not None:
        return chosen
    return session.header.error_rate if (session := session_of(recording)) else DEFAULT_ERROR_RATE


def was_vouched(recording: Recording | None, chosen: Path | None) -> bool:
    """Tell whether a session's source was vouched for. That does not pass to a ``chosen`` model."""
    return bool(not chosen and (session := session_of(recording)) and session.header.opening.vouched)


def expand(paths: Iterable[Path], warn: Callable[[str], None] = lambda _: None) -> list[Path]:
    """Replace each folder by the recordings and sessions under it. ``warn`` is told what is left out."""
    found = []
    for path in paths:
        inside = list(_walk(path, warn)) if path.is_dir() else [path]
        if not inside:
            raise InputError(f"{path} holds no recording or session. Name the files, or another folder.")
        found += inside
    return found


def _walk(folder: Path, warn: Callable[[str], None]) -> Iterator[Path]:
    if is_session(folder) or is_recording(folder):
        yield folder
        return
    for path in sorted(folder.iterdir()):
        if is_recording(path):
            yield path
        elif reason := why_left_out(path):
            warn(f"A file in {printable(folder)} is left out. {reason}")
        elif path.is_dir() and not path.name.startswith("."):
            if path.is_symlink():
                warn(f"{printable(path)} is left out, since it is a link to a folder. Name it to include it.")
            else:
                yield from _walk(path, warn)
