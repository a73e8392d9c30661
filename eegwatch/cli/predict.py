"""``eegwatch predict``."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from eegwatch.cli import options
from streamer.errors import InputError

if TYPE_CHECKING:
    from eegwatch.lines import DecisionLine, ErrorLine, WindowLine
    from eegwatch.offline.prediction import Prediction
    from streamer.progress import ProgressCallback

# Column, and its type in Arrow's words.
_COLUMNS = dict.fromkeys(("source", "path", "state", "label", "positive"), "string")
_COLUMNS |= dict.fromkeys(("p", "interval_low", "interval_high", "clean_s"), "double") | {"windows": "int64"}
_COLUMNS |= dict.fromkeys(("simulated", "in_training_set"), "bool")
_COLUMNS |= dict.fromkeys(("interpolated", "model", "reason", "notice", "warning"), "string")
_COLUMNS |= {"p_withheld": "bool", "subject": "string", "vouched": "bool"}


def predict(
    *,
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Recordings, sessions, or folders of them.")
    ],
    model: options.Model = None,
    _families: options.ModelFamilies = None,
    as_json: options.Json = False,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write a row per subject, as .csv, .tsv or .parquet.")
    ] = None,
    overrides: options.FileOverrides,
    interpolate: options.Interpolate = False,
    vouch: options.Vouch = False,
    error_rate: options.OptionalErrorRate = None,
    show_probability: options.ShowProbability = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Apply a model to recordings, and print its decision on each subject."""
    from classifier.cohort.parallel import run_all
    from classifier.model.file import load_model
    from eegwatch import lines
    from eegwatch.cli import output
    from eegwatch.offline import sources
    from eegwatch.offline.prediction import Prediction

    rule = load_model(model).rule
    rule.evidence.limits(sources.chosen_error_rate(error_rate))
    paths = sources.expand(files, output.warn)
    if out:
        from eegwatch.offline.tables import check_table_path

        check_table_path(out, paths)
    if scheduler:
        paths, model = [path.absolute() for path in paths], model and model.absolute()
    prediction = Prediction(
        model=model,
        error_rate=error_rate,
        interpolate=interpolate,
        vouched=vouch,
        overrides=overrides,
        checked=as_json,
    )
    rows: list[DecisionLine | ErrorLine] = []
    with output.progress() as report, output.compiling_notice():
        found: Iterable[WindowLine | DecisionLine | ErrorLine]
        if len(paths) == 1 and not scheduler:
            found = _predict_one(prediction, paths[0], report)
        else:
            each = run_all(
                prediction.one_of_many,
                paths,
                jobs=jobs,
                scheduler=scheduler,
                report=report,
                step="Recordings",
            )
            found = (line for file_lines in each for line in file_lines)
        for line in found:
            if as_json:
                output.print_json(line)
            if isinstance(line, lines.ErrorLine):
                output.messages.print(f"eegwatch: {line.reason}")
            if isinstance(line, lines.DecisionLine):
                for warning in line.warnings:
                    output.warn(warning if line.source in warning else f"{line.source}: {warning}")
            if not isinstance(line, lines.WindowLine):
                rows.append(line)
    if not as_json:
        _print(rows, as_table=len(paths) > 1 and not rule.following, show_probability=show_probability)
    if out:
        _write(rows, out)
    if failed := sum(isinstance(row, lines.ErrorLine) for row in rows):
        raise InputError(f"{failed} of {len(paths)} files could not be analysed, as reported above.")


def _predict_one(
    prediction: "Prediction", path: Path, report: "ProgressCallback"
) -> "Iterator[WindowLine | DecisionLine]":
    from eegwatch.lines import WindowLine
    from eegwatch.offline.sources import open_source

    recording = open_source(path, prediction.overrides)
    total = round((recording.info.n_samples or 0) / recording.info.sfreq)
    for line in prediction.lines(recording, path):
        if isinstance(line, WindowLine):
            report("Seconds of signal", min(round(line.t_end), total), total)
        yield line


def _print(rows: "list[DecisionLine | ErrorLine]", *, as_table: bool, show_probability: bool) -> None:
    from rich.table import Column, Table

    from classifier.messages import DISCLAIMER, probability
    from eegwatch.cli.output import results
    from eegwatch.lines import DecisionLine, in_words

    decisions = [row for row in rows if isinstance(row, DecisionLine)]
    if not as_table or not decisions:
        for row in decisions:
            results.print(in_words(row, show_probability), soft_wrap=True)
        return
    headings = "state", "resembles group", f"p({decisions[0].positive})", "clean s", "note"
    table = Table(Column("recording", overflow="fold"), *headings, box=None)
    for each in rows:
        if isinstance(each, DecisionLine):
            notes = {
                "SIMULATED": each.simulated,
                "in training set": each.in_training_set,
                "vouched for": each.vouched,
                "warning": each.warnings,
            }
            note = ", ".join(
                text for text, holds in (notes | {"interpolated": each.interpolated}).items() if holds
            )
            p = "" if each.p is None or (each.p_withheld and not show_probability) else probability(each.p)
            who = f"{each.source}, subject {each.subject}" if each.subject else each.source
            table.add_row(who, each.state, each.label or "", p, f"{each.clean_s:.0f}", note)
        else:
            table.add_row(each.source, "error")
    results.print(table)
    alike: dict[str, list[DecisionLine]] = {}
    for row in filter(_cannot_be_labelled, decisions):
        alike.setdefault(re.sub(r"[\d.]+", "", row.reason), []).append(row)
    for first, *others in alike.values():
        differ = any(each.reason != first.reason for each in others)
        whose = f"{first.source}, and likewise {len(others)} more: " if differ else ""
        results.print(whose + first.reason, soft_wrap=True)
    results.print(DISCLAIMER)


def _cannot_be_labelled(row: "DecisionLine") -> bool:
    """Return whether no evidence could have given a label. The reason is then the same for many rows."""
    return row.state == "unfamiliar" or (row.state == "undecided" and row.thresholds is None)


def _write(rows: "list[DecisionLine | ErrorLine]", out: Path) -> None:
    import pyarrow as pa
    from msgspec.structs import asdict

    from eegwatch.cli.output import messages
    from eegwatch.offline.tables import write_table

    records: list[dict[str, Any]] = [{"state": "error"} | asdict(row) for row in rows]
    for record in records:
        record["interval_low"], record["interval_high"] = record.get("interval") or (None, None)
        record["warning"] = " ".join(record.get("warnings", ())) or None
        record["interpolated"] = " ".join(record.get("interpolated", ()))
    write_table(out, [pa.Table.from_pylist(records, pa.schema(_COLUMNS))])
    messages.print(f"Wrote {out}")
