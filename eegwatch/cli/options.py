"""Options that several commands share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from msgspec.structs import replace
from typer import BadParameter, Option

from eegwatch.cli.option_groups import OptionGroup

if TYPE_CHECKING:
    from processor.monitoring.settings import MonitoringSettings
    from processor.zeromq.keys import Keys
    from streamer.source import Overrides

FRAMES_ADDRESS = "tcp://127.0.0.1:5560"
VERDICTS_ADDRESS = "tcp://127.0.0.1:5561"


def positive(value: float | None) -> float | None:
    """Refuse an option's value unless it is a finite number above 0."""
    if value is not None and not 0 < value < math.inf:
        raise BadParameter("must be a number above 0")
    return value


Json = Annotated[bool, Option("--json", help="Print the results as JSON, for other programs to read.")]
Model = Annotated[
    Path | None, Option("--model", metavar="FILE", help="A model file. Default: the shipped one.")
]
Lan = Annotated[
    bool, Option("--lan", help="Let LSL reach other machines. Anyone on the network can then read it.")
]
Interpolate = Annotated[
    bool, Option("--interpolate", help="Estimate a few channels that the model needs and the source lacks.")
]
Vouch = Annotated[
    bool,
    Option(
        "--vouch",
        help="Confirm that your equipment is like that of the model's cohort, which turns that check off. "
        "Every output notes it.",
    ),
]
_ERROR_RATE = "The share of each group that may be given the wrong label."
ErrorRate = Annotated[float, Option("--error-rate", metavar="SHARE", help=_ERROR_RATE)]
OptionalErrorRate = Annotated[
    float | None,
    Option("--error-rate", metavar="SHARE", help=f"{_ERROR_RATE} Default: 0.05."),
]
Speed = Annotated[float, Option("--speed", metavar="X", callback=positive, help="Replay X times as fast.")]
Duration = Annotated[
    float | None, Option("--duration", metavar="S", callback=positive, help="Stop after S seconds of signal.")
]
Loop = Annotated[bool, Option("--loop", help="Start the recording again at its end.")]
LslOut = Annotated[bool, Option("--lsl-out", help="Also publish probabilities and features as LSL streams.")]
ShowProbability = Annotated[
    bool, Option("--show-probability", help="Print the probability even where it is withheld as meaningless.")
]
Window = Annotated[
    float | None,
    Option("--window", metavar="S", help="Seconds of signal in a window, from 5 to 60. Default: 10."),
]
Hop = Annotated[
    float | None, Option("--hop", metavar="S", help="Seconds from one window to the next. Default: 1.")
]
Families = Annotated[
    list[str] | None,
    Option(
        "--family",
        metavar="NAME",
        help="A kind of feature to compute: ste, mvar, microstates, multiscale, covariance, resting, phase, "
        "an installed family, or your own FILE.py:FUNCTION. May be repeated. Default: the first five.",
    ),
]


def _register_families(families: list[str] | None) -> list[str] | None:
    if families:
        from processor.features.registry import choose_families

        choose_families(families)
    return families


ModelFamilies = Annotated[
    list[str] | None,
    Option(
        "--family",
        metavar="FILE.py:FUNCTION",
        callback=_register_families,
        help="A feature function of yours that the model or session needs. May be repeated.",
    ),
]
Clean = Annotated[
    Literal["ica", "wica", "atar", "reject"] | None,
    Option(
        "--clean",
        metavar="METHOD",
        help="Remove artifacts with ica, wica or atar, and leave out the windows that still have some. "
        "With reject, windows are left out and nothing is removed.",
    ),
]
Conditions = Annotated[
    str | None,
    Option(
        "--conditions",
        metavar="A,B",
        help="Use only these conditions. Each begins at a marker, block or mark with that text.",
    ),
]
Until = Annotated[
    str | None, Option("--until", metavar="A,B", help="Markers that only end a condition, such as a break.")
]
Jobs = Annotated[
    int | None, Option("--jobs", min=1, help="How many processes to use. Default: one per core.")
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster, not on this machine."),
]
KeyFile = Annotated[
    Path | None, Option("--keys", metavar="FILE", help="A file from `eegwatch keys`, to connect machines.")
]


def _stream_overrides(
    channels: Annotated[
        str | None,
        Option(
            metavar="A,B,...", help="Name the source's channels, in its order. The name - leaves one out."
        ),
    ] = None,
    sfreq: Annotated[
        float | None, Option(metavar="HZ", help="The sampling rate, if the source's is missing or wrong.")
    ] = None,
    unit: Annotated[
        str | None, Option(metavar="V|mV|uV", help="The samples' unit, if the source's is missing or wrong.")
    ] = None,
) -> "Overrides":
    from streamer.source import Overrides

    names = tuple(name.strip() for name in channels.split(",")) if channels else None
    return Overrides(channels=names, sfreq=sfreq, unit=unit)


StreamOverrides = Annotated["Overrides", OptionGroup(_stream_overrides)]


def _file_overrides(
    overrides: StreamOverrides,
    stream: Annotated[
        str | None,
        Option(metavar="NAME", help="The stream to read from an XDF file, by number, name or source id."),
    ] = None,
) -> "Overrides":
    return replace(overrides, stream=stream)


FileOverrides = Annotated["Overrides", OptionGroup(_file_overrides)]


def _feature_options(
    window: Window = None,
    hop: Hop = None,
    family: Families = None,
    pairwise: Annotated[
        str | None,
        Option(
            metavar="A,B,C|all",
            help="The channels between which ste, mvar, covariance and phase are computed. "
            "By default a live run takes all of up to 32, or 19 of a denser cap.",
        ),
    ] = None,
    clean: Clean = None,
) -> "MonitoringSettings":
    from processor.monitoring.settings import MonitoringSettings

    chosen = tuple(name.strip() for name in (pairwise or "").split(",") if name.strip())
    settings = MonitoringSettings(
        window_s=window, hop_s=hop, families=tuple(family or ()), pairwise=chosen, clean=clean
    )
    settings.check()
    return settings


FeatureOptions = Annotated["MonitoringSettings", OptionGroup(_feature_options)]


def keys(path: Path | None) -> "Keys | None":
    """Read the file that ``--keys`` names, if it was given."""
    from processor.zeromq.keys import read_keys

    return read_keys(path) if path else None
