"""A lab's function as specifications hold it: by name alone."""

from typing import Annotated, Self

import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import replace

from processor.features.family import MAX_WINDOW_S, Family, FamilySettings, Layout
from processor.features.function import catalogue
from streamer.errors import InputError

_PROBED = 32


class Probe(Struct, frozen=True, forbid_unknown_fields=True):
    """Some of the values that a function gave for fixed noise of ``window`` samples. None is NaN."""

    window: Annotated[int, Meta(ge=1)]
    values: tuple[float | None, ...]


class FunctionSettings(FamilySettings, frozen=True, kw_only=True, tag="function"):
    """A lab's function as a family: ``NAME/QUANTITY``, with ``/CHANNEL`` or ``/FROM>TO`` for arrays."""

    function: Annotated[str, Meta(pattern=f"^{catalogue.NAME}$")]
    probe: Probe | None = None
    """In a model, this tells the function that it was trained with from another of the same name."""

    @property
    def name(self) -> str:
        return self.function

    def build(self, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
        from processor.features.function.rolling import FunctionFamily

        family = FunctionFamily(self.name, layout, afresh=bool(self.probe))
        if self.probe:
            probed = replace(layout, window=min(self.probe.window, round(MAX_WINDOW_S * layout.sfreq)))
            found = family if probed == layout else FunctionFamily(self.name, probed, afresh=True)
            then, now = np.array(self.probe.values, float), _spread(found.on_noise)
            if then.shape != now.shape or not np.allclose(now, then, 1e-4, 1e-9, equal_nan=True):
                raise InputError(
                    f"The family {self.name} does not give the values that it gave when the model was "
                    "trained. Use the code that it had then, or train the model again."
                )
        return family

    def for_model(self, layout: Layout) -> Self:
        from processor.features.function.rolling import FunctionFamily

        first, second = (_spread(FunctionFamily(self.name, layout, afresh=True).on_noise) for _ in range(2))
        if not np.allclose(first, second, 1e-4, 1e-9, equal_nan=True):
            raise InputError(
                f"The family {self.name} gives different values each time for the same window, so a model "
                "cannot rely on it. Give its random numbers a seed, and keep nothing between calls."
            )
        values = tuple(None if np.isnan(value) else value for value in first.tolist())
        return replace(self, probe=Probe(layout.window, values))

    def code_version(self) -> str:
        from processor.features.function.rolling import as_input_error

        with as_input_error(self.name):
            return catalogue.find(self.name).version


def _spread(values: np.ndarray) -> np.ndarray:
    return values[:: -(-len(values) // _PROBED)]
