"""Every feature family. A new one needs its import and a place in :data:`ShippedFamily`."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeAlias, get_args

from processor.features.covariance.settings import CovarianceSettings
from processor.features.family import FamilySettings
from processor.features.function import catalogue
from processor.features.function.settings import FunctionSettings
from processor.features.microstates.settings import MicrostateSettings
from processor.features.multiscale.settings import MultiscaleSettings
from processor.features.mvar.settings import MvarSettings
from processor.features.phase.settings import PhaseSettings
from processor.features.resting.settings import RestingSettings
from processor.features.ste.settings import SteSettings
from streamer.errors import InputError

ShippedFamily: TypeAlias = (
    SteSettings
    | MvarSettings
    | MicrostateSettings
    | MultiscaleSettings
    | CovarianceSettings
    | RestingSettings
    | PhaseSettings
)
AnyFamily: TypeAlias = ShippedFamily | FunctionSettings

FAMILIES: dict[str, type[FamilySettings]] = {each().name: each for each in get_args(ShippedFamily)}
"""Settings classes by family name. Each can be made with no arguments."""
DEFAULT_FAMILIES = "ste", "mvar", "microstates", "multiscale", "covariance"
"""What is computed when no family is named."""

FamilyChoice: TypeAlias = str | Callable[..., Any]
"""What a user gives for a family: its name, ``FILE.py:FUNCTION``, ``MODULE:FUNCTION`` or a function."""

# A model's own votes, and the tag of a lab's functions.
_RESERVED = "site", "function"


def choose_families(choices: FamilyChoice | Iterable[FamilyChoice], folder: Path = Path()) -> tuple[str, ...]:
    """Return the names of the families that a user has chosen, and make their functions available.

    Never give it a text from a model or a session, since it may name code.
    """
    chosen: dict[str, FamilyChoice] = {}
    for choice in [choices] if isinstance(choices, str) or callable(choices) else choices:
        name = catalogue.name_of(choice)
        if choice == name:
            if name not in FAMILIES and name not in (others := catalogue.available()):
                raise InputError(
                    f"There is no feature family {name}. Choose from: {', '.join([*FAMILIES, *others])}. "
                    "A function of your own is named as FILE.py:FUNCTION."
                )
            chosen.setdefault(name, choice)
            continue
        if name in FAMILIES or name in _RESERVED:
            raise InputError(f"eegwatch uses the name {name} itself. Rename your function.")
        if chosen.get(name, name) not in (name, choice):
            raise InputError(f"Two families are named {name}. Rename one of the functions.")
        catalogue.add(choice, folder)
        chosen[name] = choice
    return tuple(chosen)


def default_settings(name: str) -> FamilySettings:
    return FAMILIES[name]() if name in FAMILIES else FunctionSettings(function=name)
