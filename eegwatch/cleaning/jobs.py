"""Which recordings the named paths hold, and what each one's cleaned file is called."""

import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path

from msgspec import Struct

from classifier.cohort.forms import is_table, list_cohort
from classifier.cohort.spelling import fold
from eegwatch.cleaning.fif import was_cleaned
from eegwatch.offline.sources import expand
from eegwatch.session.subjects import people_in
from streamer.atomic_write import check_writable
from streamer.errors import InputError, printable
from streamer.paths import absolute
from streamer.readers import is_recording
from streamer.readers.formats import main_file
from streamer.readers.marks_table.location import is_marks_table

QUALITY, REPORT, COHORT = "quality.tsv", "report.html", "cohort.tsv"
_SUFFIX = "_raw.fif"
_NOT_RAW_BIDS = {"derivatives", "sourcedata", "code", "stimuli"}
_NOT_IN_NAMES = re.compile(r'[<>:"/\\|?*#\x00-\x1f\ud800-\udfff]')


class Job(Struct, frozen=True):
    """One recording to clean, and the name of its cleaned ``file``."""

    path: Path
    """A recording, or the address of one subject of a session."""
    source: str
    """What the table and the report call it."""
    file: str


def plan(
    paths: Sequence[Path], out: Path, warn: Callable[[str], None], label_column: str | None
) -> list[Job]:
    """Return a job for each recording and each subject of a session. Refuse an ``out`` that endangers any."""
    for path in paths:
        if not os.path.lexists(path):
            raise InputError(f"{path} does not exist. Check the path.")
        if path.is_dir() and path.resolve() == out.resolve():
            raise InputError(
                f"--out is {out}, which holds the recordings. Name another folder, so that raw and cleaned "
                "recordings stay apart."
            )
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give --out the name of a folder.")
    files = {absolute(file): file for path in paths for file in _recordings(path, out, warn, label_column)}
    if not files:
        raise InputError(f"{paths[0]} holds no raw recording. Name the files, or another folder.")
    found: list[tuple[Path, str, list[str]]] = []
    for place, file in files.items():
        stem = (
            place.name
            if place.is_dir() and not is_recording(place)
            else Path(place.name.removesuffix(".gz")).stem
        )
        parts, people = [*place.parent.parts[1:], stem], people_in(file)
        if not people:
            found.append((file, file.as_posix(), parts))
        for person in people:
            own = f"_{person.code or person.number}" * (len(people) > 1)
            source = file.as_posix() + f" {person.name}" * (len(people) > 1)
            found.append((person.path, source, [*parts[:-1], stem + own]))
    stems = _distinct([parts for *_, parts in found])
    jobs = [Job(path, printable(name), s + _SUFFIX) for (path, name, _), s in zip(found, stems, strict=True)]
    _check_outputs(jobs, out, [*paths, *files])
    for path in paths:
        if path.is_dir() and out.resolve().is_relative_to(path.resolve()) and "derivatives" not in out.parts:
            warn(f"{out} lies in {path}, so other commands on it will read each recording twice.")
    return jobs


def left_over(out: Path, written: Collection[str]) -> list[str]:
    """Return the names of the cleaned files in ``out`` that are not among those just ``written``."""
    others = (path for path in sorted(out.glob(f"*{_SUFFIX}")) if path.name not in written)
    return [path.name for path in others if was_cleaned(path)]


def _recordings(
    path: Path, out: Path, warn: Callable[[str], None], label_column: str | None
) -> Iterator[Path]:
    if not path.is_dir():
        if not is_table(path):
            yield main_file(path)
        elif not is_marks_table(path):
            here = Path.cwd()
            for row in list_cohort(path, label_column, labelled=False).entries:
                yield row.file.relative_to(here) if row.file.is_relative_to(here) else row.file
        return
    is_bids = (path / "dataset_description.json").is_file() or any(path.glob("sub-*/"))
    for file in expand([path], warn):
        is_aside = is_bids and not _NOT_RAW_BIDS.isdisjoint(file.relative_to(path).parts[:1])
        is_ours = file.parent.resolve() == out.resolve() and (file.name == QUALITY or was_cleaned(file))
        if not (is_aside or is_ours):
            yield file


def _distinct(paths: list[list[str]]) -> list[str]:
    """Return each path's last part, with as many of its folders before it as tell it from the others.

    >>> _distinct([["a", "pre", "s1"], ["a", "post", "S1"], ["a", "s2"], ["a", "s3"], ["a", "s3"]])
    ['pre_s1', 'post_S1', 's2', 's3', 's3_2']
    """
    depths = [1] * len(paths)
    for _ in range(max(map(len, paths))):
        stems = [_NOT_IN_NAMES.sub("_", "_".join(p[-n:])) for p, n in zip(paths, depths, strict=True)]
        # Some file systems ignore letter case.
        owners = Counter(
            key for key, _ in {(fold(s), tuple(p[:-1])) for s, p in zip(stems, paths, strict=True)}
        )
        depths = [n + (owners[fold(stem)] > 1) for n, stem in zip(depths, stems, strict=True)]
    taken: dict[str, str] = {}
    for stem in stems:
        name, copy = stem, 1
        while fold(name) in taken:
            copy += 1
            name = f"{stem}_{copy}"
        taken[fold(name)] = name
    return list(taken.values())


def _check_outputs(jobs: Sequence[Job], out: Path, inputs: Sequence[Path]) -> None:
    for name in QUALITY, REPORT:
        check_writable(out / name, inputs)
    for target in (out / job.file for job in jobs):
        if target.exists():
            check_writable(target, inputs)
            if not was_cleaned(target):
                raise InputError(f"{target} exists, and `clean` did not write it. Choose another --out.")
