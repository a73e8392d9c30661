"""``eegwatch evaluate``."""

from pathlib import Path
from typing import Annotated

from msgspec.structs import replace
from typer import Option

from eegwatch.cli import options, study_options
from streamer.errors import InputError


def evaluate(
    *,
    study: study_options.CohortToFit,
    recipe: study_options.Recipe = None,
    model: Annotated[
        Path | None, Option("--model", metavar="FILE", help="Test this model as it is, without refitting.")
    ] = None,
    folds: Annotated[
        int | None, Option("--folds", min=2, help="Folds to split the subjects into. Default: 7.")
    ] = None,
    repeats: Annotated[
        int | None,
        Option("--repeats", min=1, max=1000, help="How often to repeat with new folds. Default: 3."),
    ] = None,
    leave_one_out: Annotated[bool, Option("--leave-one-out", help="Hold out one subject at a time.")] = False,
    by: Annotated[
        str | None,
        Option("--by", metavar="COLUMN", help="Hold out each value of this column, such as site, in turn."),
    ] = None,
    permutations: Annotated[
        int,
        Option("--permutations", min=0, max=10_000, help="Shuffles of the labels, for a p-value."),
    ] = 0,
    out: Annotated[
        Path | None,
        Option("--out", metavar="DIR", help="Write an HTML report and each subject's prediction here."),
    ] = None,
    as_json: options.Json = False,
    error_rate: options.ErrorRate = 0.05,
) -> None:
    """Cross-validate a recipe, or test a model, on subjects that it has not seen."""
    from eegwatch.cli.output import messages, print_json, progress

    refitting = {
        "--recipe": recipe,
        "--folds": folds,
        "--repeats": repeats not in (None, 1),
        "--leave-one-out": leave_one_out,
        "--permutations": permutations,
    }
    if model and (clash := next(filter(refitting.get, refitting), None)):
        raise InputError(f"--model tests a model without refitting, so {clash} cannot apply. Drop either.")
    if leave_one_out and (folds or refitting["--repeats"]):
        raise InputError(
            "--leave-one-out has one fold per subject and one repeat. Drop --folds and --repeats."
        )
    if by and (folds or leave_one_out or refitting["--repeats"]):
        raise InputError(
            "--by has one fold for each value and one repeat. Drop --folds, --repeats and --leave-one-out."
        )
    with progress() as report:
        from classifier.evaluation.folds import FOLDS
        from eegwatch.cli.study_tables import print_evaluation
        from eegwatch.offline.cohort_study import write_evaluation

        study = replace(study, report=report, warn=as_json)
        findings = study.evaluate(
            recipe or study.usual_recipe,
            model,
            out,
            folds=None if leave_one_out else folds or FOLDS,
            repeats=repeats or 3,
            permutations=permutations,
            error_rate=error_rate,
            by=by,
        )
    (print_json if as_json else print_evaluation)(findings.evaluation)
    if out:
        messages.print(f"Wrote {', '.join(write_evaluation(findings, out))} in {out}")
