"""Options that ``run``, ``demo``, ``review`` and the standalone services share."""

from pathlib import Path
from typing import Annotated

from typer import Option

from streamer.errors import InputError

NO_MODEL = "none"

Model = Annotated[
    str | None,
    Option(
        "--model",
        metavar="FILE|none",
        help="A model file, or none to go without. Default: the shipped model, if the source suits it.",
    ),
]
Port = Annotated[
    int | None, Option(min=0, max=65535, help="The dashboard's port. Default: 8050, or a free one.")
]
Host = Annotated[
    str,
    Option(
        metavar="ADDRESS",
        help="Where the dashboard listens. If other machines can reach it, viewers need the printed token.",
    ),
]
NoBrowser = Annotated[bool, Option("--no-browser", help="Serve the dashboard without opening a browser.")]
Markers = Annotated[
    list[str] | None,
    Option("--markers", metavar="NAME", help="Also record the markers of this LSL stream. May be repeated."),
]
Start = Annotated[
    float,
    Option(
        "--start", metavar="S", help="Start S seconds into a file. Times still count from its first sample."
    ),
]
LslFeatures = Annotated[
    list[str] | None,
    Option(
        "--lsl-feature",
        metavar="NAME",
        help="Publish this feature on LSL. * matches any text, and mean: in front averages the matches. "
        "May be repeated. Implies --lsl-out.",
    ),
]
Teach = Annotated[
    str | None,
    Option(
        "--teach",
        metavar="A,B",
        help="Learn to tell this person's two conditions apart during the run, from the blocks, markers or "
        "buttons with these names. It replaces the model, and --window is 5 unless given.",
    ),
]


def taught_names(teach: str | None, model: str | None = None) -> tuple[str, ...]:
    """Return the two conditions that ``--teach`` names, or none if it was not given."""
    from streamer.conditions import condition_named, condition_names

    names = condition_names(teach, "--teach")
    if names and (len(names) != 2 or condition_named(names[0], names[1:])):
        raise InputError(f'--teach needs two different conditions, not "{teach}". Give them as "rest,task".')
    if names and model_path(model):
        raise InputError("--teach learns a model of its own, so it takes no other. Give --model none.")
    return names


def _check_feedback(texts: list[str] | None) -> list[str] | None:
    for text in texts or ():
        from processor.monitoring.feedback_bands import parse

        parse(text)
    return texts


Feedback = Annotated[
    list[str] | None,
    Option(
        "--feedback",
        metavar="BAND:CHANNELS",
        callback=_check_feedback,
        help="Publish a band's power on LSL 20 times a second, for neurofeedback: alpha:O1,O2 or 8-12:Cz. "
        "May be repeated.",
    ),
]


def model_path(model: str | None) -> Path | None:
    """Return the file that ``--model`` names, if it names one."""
    return None if model is None or declines_model(model) else Path(model)


def declines_model(model: str | None) -> bool:
    return model is not None and model.lower() == NO_MODEL
