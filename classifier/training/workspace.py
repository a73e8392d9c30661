"""A cohort with its features computed, and the machines on which to fit models to it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from classifier.cohort.features import CachedRecording, Dataset, Opener, Subject, no_window, read_entry
from classifier.cohort.labelled import Cohort
from classifier.cohort.parallel import run_all
from classifier.training.feature_patterns import check_patterns, matching
from classifier.training.recipe import Recipe
from processor.conditioning.channel_match import mismatch_reason
from processor.means import MeanOfWindows
from processor.spec import Spec
from streamer.errors import InputError
from streamer.progress import ProgressCallback
from streamer.readers import open_recording
from streamer.source import SourceInfo


class Workers(Struct, frozen=True, kw_only=True):
    """Where work runs, how it reads recordings, and whom it tells of its progress."""

    jobs: int | None = None
    scheduler: str | None = None
    opener: Opener = open_recording
    interpolate: bool = False
    """Estimate a few channels that a recording lacks, or has marked as bad."""
    report: ProgressCallback | None = None

    def run(self, step: str, tasks: Sequence[Callable[..., Any]], *shared: Any) -> Iterator[Any]:
        """Yield ``task(*shared)`` for each task, in order."""
        call = partial(_call, shared)
        return run_all(call, tasks, jobs=self.jobs, scheduler=self.scheduler, report=self.report, step=step)


def prepare(recipe: Recipe, cohort: Cohort, workers: Workers, *, leave_out: bool = False) -> Dataset:
    """Check the recipe against the cohort, then compute the features that need no fitting.

    With ``leave_out`` no model reads them, and they include the inner features that the subjects' means need.
    """
    from processor.engine import feature_names

    if not (leave_out or recipe.members):
        raise InputError(
            f"The recipe {recipe.name} names no classifier, and train and evaluate need one. Add these three "
            'lines to its end:\n[[members]]\nname = "logistic"\nmodel = "logistic"'
        )
    sources = describe(cohort, workers)
    spec = recipe.spec_for(sources, interpolate=workers.interpolate)
    offered = feature_names(replace(spec, families=tuple(f for f in spec.families if not f.needs_fit)))
    names = tuple(offered[i] for i in matching(offered, recipe.features, recipe.exclude))
    check_patterns(recipe, offered + _later_names(spec), spec.channels)
    if leave_out:
        names = MeanOfWindows(spec, names).features
    return compute(cohort, sources, spec, names, workers, leave_out=leave_out)


def describe(cohort: Cohort, workers: Workers) -> list[SourceInfo]:
    """Open each of the cohort's recordings, and return its description."""
    return [row.open(workers.opener).info for row in cohort.rows]


def compute(
    cohort: Cohort,
    sources: Sequence[SourceInfo],
    spec: Spec,
    names: tuple[str, ...],
    workers: Workers,
    *,
    leave_out: bool = False,
) -> Dataset:
    """Compute the features ``names`` of every recording. ``sources`` describe the cohort's rows."""
    for source in sources:
        if problem := mismatch_reason(spec, source, interpolate=workers.interpolate):
            raise InputError(problem)
        if source.n_samples is not None and source.n_samples + 1 < spec.window_s * source.sfreq:
            raise no_window(source, spec)
    read = partial(
        read_entry,
        spec=spec,
        names=names,
        opener=workers.opener,
        interpolate=workers.interpolate,
        shared_channels=[name for name in spec.channels if all(name in each.ch_names for each in sources)],
        lowest_sfreq=min(source.sfreq for source in sources),
        leave_out=leave_out,
    )
    rows = (replace(row, file=row.file.absolute()) for row in cohort.rows)
    found = workers.run("Computing features", [partial(read, row) for row in rows])
    entries: dict[tuple[str, str], list[CachedRecording]] = {}
    for row, entry in zip(cohort.rows, found, strict=True):
        entries.setdefault((row.subject, row.label), []).append(entry)
    subjects = [Subject(name, cohort.classes.index(y), tuple(each)) for (name, y), each in entries.items()]
    return Dataset(
        name=cohort.name,
        classes=cohort.classes,
        spec=spec,
        names=names,
        subjects=tuple(subjects),
        opener=workers.opener,
        interpolate=workers.interpolate,
        leave_out=leave_out,
    )


def _later_names(spec: Spec) -> tuple[str, ...]:
    """Return the features of the families that need fitting. A trial fit to noise gives them."""
    from processor.engine import feature_names

    families = tuple(family for family in spec.families if family.needs_fit)
    noise = np.random.default_rng(0).standard_normal((len(spec.channels), spec.layout.window))
    trial = [family.fitted(spec.layout, [noise]) for family in families]
    return feature_names(replace(spec, families=tuple(trial)))


def _call(shared: tuple[Any, ...], task: Callable[..., Any]) -> Any:
    return task(*shared)
