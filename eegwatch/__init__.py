"""Real-time EEG analysis. A research tool, not a diagnostic device.

The names in ``__all__`` are the public API; docs/python.md shows each in use. Each is imported when it is
first used, so that the command line starts at once.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from classifier.messages import Decision, Verdict
    from eegwatch import measures
    from eegwatch.api.dataframes import features, predict
    from eegwatch.api.engine import Engine
    from eegwatch.api.families import check_family
    from eegwatch.api.study import compare, evaluate, train
    from eegwatch.api.subscription import subscribe
    from eegwatch.api.transformer import Features
    from processor.messages import Frame
    from streamer.errors import InputError

    __version__: str

__all__ = [
    "Decision",
    "Engine",
    "Features",
    "Frame",
    "InputError",
    "Verdict",
    "check_family",
    "compare",
    "evaluate",
    "features",
    "measures",
    "predict",
    "subscribe",
    "train",
]

_MODULES = {
    "Decision": "classifier.messages",
    "Engine": "eegwatch.api.engine",
    "Features": "eegwatch.api.transformer",
    "Frame": "processor.messages",
    "InputError": "streamer.errors",
    "Verdict": "classifier.messages",
    "check_family": "eegwatch.api.families",
    "compare": "eegwatch.api.study",
    "evaluate": "eegwatch.api.study",
    "features": "eegwatch.api.dataframes",
    "predict": "eegwatch.api.dataframes",
    "subscribe": "eegwatch.api.subscription",
    "train": "eegwatch.api.study",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("eegwatch")
    if name not in __all__:
        raise AttributeError(f"module 'eegwatch' has no attribute {name!r}")
    _check_not_shadowed()
    return (
        import_module("eegwatch.measures")
        if name == "measures"
        else getattr(import_module(_MODULES[name]), name)
    )


def __dir__() -> list[str]:
    return __all__


def _check_not_shadowed() -> None:
    """Raise ImportError if a user's own module has the name of one of our packages."""
    for stage in ("streamer", "processor", "classifier", "dashboard"):
        spec = find_spec(stage)
        if (
            spec
            and spec.origin
            and Path(spec.origin).resolve().parents[1] != Path(__file__).resolve().parents[1]
        ):
            raise ImportError(
                f"{spec.origin} hides eegwatch's own package {stage}. Rename it, or work elsewhere."
            )
