"""Where the public cohorts are published, under which terms, and what their files must hash to."""

from pathlib import Path
from typing import Literal

from msgspec import Struct


class RemoteFile(Struct, frozen=True):
    """A published file. ``git-sha1`` is the SHA-1 that git gives a file's content."""

    name: str
    url: str
    algorithm: Literal["md5", "sha256", "git-sha1"]
    checksum: str
    size: int | None = None
    label: str | None = None
    """The class of all its recordings. None for an archive with a folder per class."""


class Edition(Struct, frozen=True):
    """One complete copy of a cohort."""

    licence: str
    files: tuple[RemoteFile, ...]


class PublicCohort(Struct, frozen=True):
    """A published cohort, with its citation and the copies that can be downloaded."""

    name: str
    citation: str
    editions: tuple[Edition, ...]
    """Any one will do. They are tried in this order."""
    same_subject: tuple[tuple[str, str], ...] = ()
    """The stem of a file's name and its subject, where they differ."""


def _warsaw_files() -> tuple[RemoteFile, ...]:
    rows = map(str.split, Path(__file__).with_name("warsaw.tsv").read_text(encoding="ascii").splitlines()[1:])
    return tuple(
        RemoteFile(
            name,
            f"https://repod.icm.edu.pl/api/access/datafile/{file_id}",
            "git-sha1",
            checksum,
            int(size),
            "healthy" if name.startswith("h") else "schizophrenia",
        )
        for name, size, file_id, checksum in rows
    )


_UNIVERSITY = "http://brain.bio.msu.ru/eeg_data/schizophrenia"
_FIGSHARE = RemoteFile(
    "dataset.zip",
    "https://ndownloader.figshare.com/files/33928037",
    "sha256",
    "bfa0306a0fd6b3e4e90dc286d302a5515c18245a4c4d9a57f67391d6677d3fc1",
    18_277_631,
)
_ORIGINALS = (
    RemoteFile(
        "norm.zip", f"{_UNIVERSITY}/norm.zip", "md5", "abb4e3e6d50afefd88c1fc50a7179af9", label="healthy"
    ),
    RemoteFile(
        "sch.zip", f"{_UNIVERSITY}/sch.zip", "md5", "904096f72c639b14ba3d5e8d8e0bc6b8", label="schizophrenia"
    ),
)
_NO_LICENCE = "We saw no licence from Moscow State University, which recorded it."

DATASETS = {
    "moscow": PublicCohort(
        "moscow",
        "Borisov et al. 2005, doi:10.1007/s10747-005-0042-z",
        (
            Edition(
                f"CC0, says this third party's copy (doi:10.6084/m9.figshare.19091771.v1). {_NO_LICENCE}",
                (_FIGSHARE,),
            ),
            Edition(_NO_LICENCE, _ORIGINALS),
        ),
        # These two may be one person, so they are never held out apart.
        (("387-02w1", "387"), ("387-03w1", "387")),
    ),
    "warsaw": PublicCohort(
        "warsaw",
        "Olejarczyk and Jernajczyk 2017, doi:10.18150/repod.0107441",
        (Edition("CC0", _warsaw_files()),),
    ),
}
