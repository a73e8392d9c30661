"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    from processor.keys import Keys
    from streamer.source import Overrides

Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
Model = Annotated[
    Path | None, Option("--model", metavar="FILE", help="A model file. Default: the shipped one.")
]
Lan = Annotated[bool, Option("--lan", help="Let LSL reach other machines. It has no authentication.")]
Channels = Annotated[
    str | None, Option("--channels", metavar="A,B,...", help="Names for the source's channels, in its order.")
]
Sfreq = Annotated[float | None, Option("--sfreq", metavar="HZ", help="The source's sampling rate.")]
Unit = Annotated[str | None, Option("--unit", metavar="V|mV|uV", help="The unit of the source's samples.")]
Interpolate = Annotated[
    bool, Option("--interpolate", help="Estimate a few channels that the model needs and the source lacks.")
]
ErrorRate = Annotated[
    float, Option("--error-rate", metavar="SHARE", help="The share of wrong decisions to allow for.")
]
Jobs = Annotated[int | None, Option("--jobs", min=1, help="Processes to use. Default: one per core.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Work on an existing Dask cluster instead.")
]
KeyFile = Annotated[
    Path | None, Option("--keys", metavar="FILE", help="A file from `eegwatch keys`. Needed off loopback.")
]


def overrides(channels: str | None, sfreq: float | None, unit: str | None) -> "Overrides":
    from streamer.source import Overrides

    names = tuple(name.strip() for name in channels.split(",")) if channels else None
    return Overrides(channels=names, sfreq=sfreq, unit=unit)


def keys(path: Path | None) -> "Keys | None":
    from processor.keys import read_keys

    return read_keys(path) if path else None
