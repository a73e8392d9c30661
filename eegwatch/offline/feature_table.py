"""Carry out ``features`` on one recording or many, for the command and the Python API."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from msgspec import Struct
from msgspec.structs import replace

from classifier.cohort.cache import content_hash
from classifier.cohort.features import Opener, summary_of, warn_of_focal_maps
from classifier.cohort.forms import CohortRow, Listing, further_columns, is_table, list_cohort, subject_in
from classifier.cohort.parallel import run_all
from classifier.cohort.parts import Parts, chosen_parts
from classifier.cohort.sessions import COLUMN, one_person_each
from eegwatch.offline.extraction import Extraction, choose_features
from eegwatch.offline.remembering_opener import RememberingOpener
from eegwatch.offline.sources import expand
from eegwatch.offline.tables.feature_rows import WindowRows
from eegwatch.session.subjects import has_names, people_in
from processor.dsp.blas import one_blas_thread
from processor.engine import feature_names
from processor.messages import MonitoringSpec
from processor.monitoring.settings import MonitoringSettings, usual_spec
from processor.spec import Spec
from streamer.errors import InputError
from streamer.progress import ProgressCallback
from streamer.readers.marks_table.location import is_marks_table
from streamer.readers.named_columns import NamedColumns
from streamer.source import Floats, SourceInfo

T = TypeVar("T")

_OWN_COLUMNS = {"source", "simulated", "index", "t_end", "usable", "reason", "windows", "subject", "label"}
_OWN_COLUMNS |= {"feature", "family", "measure", "place", "value", COLUMN}


class FeatureTable(Struct, frozen=True, kw_only=True):
    """What a table of features is to hold, and how to compute it.

    ``say`` hears which families are left out, ``warn`` what is doubtful, and ``fail`` of each bad recording.
    """

    opener: RememberingOpener
    say: Callable[[str], None]
    warn: Callable[[str], None]
    fail: Callable[[str], None]
    settings: MonitoringSettings = MonitoringSettings()
    model: Path | None = None
    recipe: str | None = None
    as_monitored: bool = False
    parts: Parts = Parts()
    mean: bool = False
    interpolate: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    report: ProgressCallback | None = None

    def list_rows(self, paths: Sequence[Path]) -> tuple[list[CohortRow], tuple[str, ...]]:
        """Return what each part of the table comes from, and which columns say so."""
        tables = list(filter(_lists_files, paths))
        others = (path for path in paths if path not in tables and not is_marks_table(path))
        files = expand(others, self.warn)
        in_parts = bool(tables or self.parts.conditions or self.mean)
        rows = [CohortRow(path, subject_in(path) * in_parts, "", path.name) for path in files]
        named = any(has_names(people_in(path)) for path in files)
        for listing in (list_cohort(path, None, labelled=False) for path in tables):
            rows += listing.entries
            for text in listing.left_out:
                self.warn(text)
        if not rows:
            raise InputError("A table of marks is not a recording. Name the recording beside it.")
        further = [name for name in further_columns(rows) if name not in _OWN_COLUMNS]
        wanted: dict[str, object] = {
            "subject": named or tables or self.mean,
            "label": any(row.label for row in rows),
            "condition": self.parts.conditions,
        }
        wanted |= dict.fromkeys(further, True)
        if in_parts:
            name = paths[0].name
            listing = Listing(name, tuple(one_person_each(name, self._readable(rows)[0], people_in)))
            places = {row.file: place for place, row in enumerate(listing.entries)}
            listing = chosen_parts(listing, self.parts, self.opener)
            rows = sorted(listing.entries, key=lambda row: places[row.file])
            # The conditions have a column of their own, so the label stays the table's.
            rows = [replace(row, label=row.group) for row in rows] if len(self.parts.conditions) > 1 else rows
            for text in listing.left_out:
                self.warn(f"Left out: {text}.")
            for text in (
                *listing.warnings * bool(self.parts.conditions),
                *self.parts.cautions(self.settings.clean),
            ):
                self.warn(text)
        rows = [replace(row, file=row.file.absolute()) for row in rows] if self.scheduler else rows
        return rows, tuple(filter(wanted.get, wanted))

    def pieces(self, rows: list[CohortRow], columns: tuple[str, ...]) -> Iterator[WindowRows]:
        """Yield the table piece by piece, for what :meth:`list_rows` returned."""
        if self.as_monitored and (self.model or self.recipe or len({row.file for row in rows}) > 1):
            raise InputError(
                "--as-monitored and --pairwise describe one recording on its own montage. "
                "Name a single file, and no --model or --recipe."
            )
        if self.model and self.recipe:
            raise InputError("A model says which features to compute. Give a model or a recipe, not both.")
        alone = len(rows) == 1 and not self.scheduler
        rows, infos = self._readable(rows, first_only=not self.recipe)
        with one_blas_thread():
            features = self._features(rows, infos)
        extraction = Extraction(
            features=features,
            opener=self.opener,
            interpolate=self.interpolate,
            columns=columns,
            mean=self.mean,
        )
        if alone:
            first = self.opener(rows[0].file)
            for warning in extraction.warnings(first):
                self.warn(warning)
            yield from extraction.rows(first, rows[0], report=self.report, warn=self.warn)
            return
        said: set[str] = set()
        for result in self._run("Recordings", extraction.one_of_many, rows):
            if isinstance(result, str):
                self.fail(result)
                continue
            for warning in (each for each in result.warnings if each not in said):
                said.add(warning)
                self.warn(warning)
            yield from result.tables

    def _readable(
        self, rows: Sequence[CohortRow], *, first_only: bool = False
    ) -> tuple[list[CohortRow], list[SourceInfo]]:
        """Return the rows less those that fail to open, and what each opened one is."""
        kept: list[CohortRow] = []
        infos = []
        for place, row in enumerate(rows):
            try:
                info = self.opener.info(row.file)
            except InputError as error:
                if place == len(rows) - 1 and not kept:
                    raise
                self.fail(str(error))
                continue
            if first_only:
                return list(rows[place:]), [info]
            kept.append(row)
            infos.append(info)
        return kept, infos

    def _features(self, rows: Sequence[CohortRow], infos: Sequence[SourceInfo]) -> Spec | MonitoringSpec:
        if self.recipe:
            # These import scikit-learn, which takes as long as half a minute of signal.
            from classifier.training.feature_patterns import check_patterns, matching
            from classifier.training.recipe import load_recipe

            recipe = load_recipe(self.recipe, self.settings.families)
            spec = recipe.spec_for(infos, interpolate=self.interpolate)
            spec = self._fitted_to_all(self.settings.applied_to(spec), rows)
            check_patterns(recipe, offered := feature_names(spec), spec.channels)
            names = tuple(offered[i] for i in matching(offered, recipe.features, recipe.exclude))
            return MonitoringSpec(spec=replace(spec, features=names), pairwise=spec.channels)
        first = self.opener(rows[0].file)
        chosen, left_out = choose_features(first, self.model, self.settings, as_monitored=self.as_monitored)
        for reason in left_out:
            self.say(reason)
        if isinstance(chosen, Spec) or self.as_monitored or not self.mean:
            return chosen
        unfitted = usual_spec(first.info, [each.name for each in chosen.spec.families]).families
        families = (
            new if new.needs_fit else old for new, old in zip(unfitted, chosen.spec.families, strict=True)
        )
        return replace(chosen, spec=self._fitted_to_all(replace(chosen.spec, families=tuple(families)), rows))

    def _fitted_to_all(self, spec: Spec, rows: Sequence[CohortRow]) -> Spec:
        """Fit the microstate maps to every recording, as ``compare`` does."""
        families = list(spec.families)
        for place, family in enumerate(families):
            if family.needs_fit:
                summarise = partial(
                    _summary, replace(spec, families=(family,)), self.opener, self.interpolate
                )
                found = list(self._run("Fitting maps", summarise, rows))
                if not (summaries := [each for each in found if not isinstance(each, str)]):
                    raise InputError(str(found[0]))
                families[place] = family.fit(spec.layout, summaries, 0)
        for text in warn_of_focal_maps(spec := replace(spec, families=tuple(families))):
            self.warn(text)
        return spec

    def _run(self, step: str, work: Callable[[CohortRow], T], rows: Sequence[CohortRow]) -> Iterator[T]:
        return run_all(work, rows, jobs=self.jobs, scheduler=self.scheduler, report=self.report, step=step)


def _lists_files(path: Path) -> bool:
    """Whether this is a cohort's table. What cannot be read fails later, as one recording among the rest."""
    try:
        return is_table(path) and NamedColumns(path, ["file"]).has("file")
    except InputError:
        return False


def _summary(spec: Spec, opener: Opener, interpolate: bool, row: CohortRow) -> Floats | str:
    """Return what a fit needs of a recording, or else what is wrong with it."""
    try:
        recording = row.open(opener)
        return summary_of(
            spec, spec.families[0], recording, content_hash(recording), interpolate, leave_out=True
        )
    except InputError as error:
        return str(error)
