"""Turn a cohort's published files into a folder with a ``cohort.tsv``."""

import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from msgspec import Struct
from msgspec.structs import replace

from streamer.atomic_write import atomic_write
from streamer.datasets.catalogue import Edition, PublicCohort, RemoteFile
from streamer.datasets.download import DownloadError, download
from streamer.errors import InputError
from streamer.progress import ProgressCallback

_FOLDER_LABELS = {"healthy": "healthy", "sch": "schizophrenia"}
_LABEL_FOLDERS = {"healthy": "norm", "schizophrenia": "sch"}


class FetchedCohort(Struct, frozen=True):
    """A downloaded cohort: its ``cohort.tsv``, its labels and its licence."""

    table: Path
    labels: tuple[str, ...]
    """One for each recording."""
    licence: str
    kept_table: bool
    """Whether a table with other content was already there, and was left alone."""


def fetch(
    dataset: PublicCohort, folder: Path, report: ProgressCallback, *, mirror: str | None = None
) -> FetchedCohort:
    """Download what ``folder`` lacks. ``mirror`` is an address that has the same files under their names."""
    if mirror is not None and not mirror.startswith(("http://", "https://")):
        raise InputError(f"--mirror {mirror} is not a web address. Start it with http:// or https://.")
    failures = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # An edition that was begun, or placed by hand, goes first.
        for edition in sorted(
            dataset.editions, key=lambda e: -sum((folder / f.name).exists() for f in e.files)
        ):
            remotes = [
                replace(f, url=f"{mirror.rstrip('/')}/{f.name}") if mirror else f for f in edition.files
            ]
            try:
                rows = [row for f in remotes for row in _recordings(f, download(f, folder, report))]
            except DownloadError as error:
                failures.append(f"  {error}")
            else:
                return _write_table(dataset, edition, folder, rows)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written: {error.strerror}. Choose another with --out."
        ) from error
    raise DownloadError(
        "\n".join([f"{dataset.name} could not be downloaded.", *failures, *_by_hand(dataset, folder)])
    )


def _recordings(remote: RemoteFile, path: Path) -> Iterator[tuple[str, str]]:
    """Yield the relative path and the label of each recording, unpacking it if need be."""
    if path.suffix != ".zip" and remote.label:
        yield path.name, remote.label
        return
    found = False
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            inner = PurePosixPath(member.replace("\\", "/"))
            label = remote.label or _FOLDER_LABELS.get(inner.parent.name.lower())
            if label and inner.suffix.lower() == ".eea" and not inner.name.startswith("."):
                relative = f"{_LABEL_FOLDERS[label]}/{inner.name}"
                if not _place(path.parent / relative, archive.read(member)):
                    raise InputError(
                        f"{path.parent / relative} is not the published file. Move it away and retry."
                    )
                found = True
                yield relative, label
    if not found:
        raise DownloadError(f"{path.name} holds no .eea recordings")


def _write_table(
    dataset: PublicCohort, edition: Edition, folder: Path, rows: list[tuple[str, str]]
) -> FetchedCohort:
    subjects = dict(dataset.same_subject)
    lines = ["file\tsubject\tlabel\n"]
    for file, label in sorted(set(rows)):
        stem = PurePosixPath(file).stem
        lines.append(f"{file}\t{subjects.get(stem, stem)}\t{label}\n")
    table = folder / "cohort.tsv"
    written = _place(table, "".join(lines).encode())
    return FetchedCohort(table, tuple(label for _, label in sorted(set(rows))), edition.licence, not written)


def _place(path: Path, content: bytes) -> bool:
    """Write a file whole or not at all, never over another. Return whether it now has this content."""
    if path.exists():
        return path.read_bytes() == content
    with atomic_write(path) as draft:
        draft.write_bytes(content)
    return True


def _by_hand(dataset: PublicCohort, folder: Path) -> Iterator[str]:
    yield f"To place the files by hand, save these in {folder} under these names, then run this again:"
    for number, edition in enumerate(dataset.editions):
        if number:
            yield "or these:"
        yield from (f"  {f.name}  {f.url}" for f in edition.files if not (folder / f.name).exists())
