"""Run a specification's feature families side by side, and order their outputs."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from processor.features.family import Family, FamilySettings
from processor.features.names import family_of, split
from processor.features.registry import FAMILIES
from processor.spec import Spec
from streamer.errors import InputError
from streamer.source import Indices, Mask, Signal

if TYPE_CHECKING:
    from processor.features.microstates.self_fitting import SelfFittingMicrostates

PAIRWISE_FAMILIES = "ste", "mvar", "covariance", "phase"
FITTING_S = 20.0
"""Microstate maps that the specification lacks are fitted once, to this much usable signal."""

_LARGEST = float(np.finfo(np.float32).max)


class Hop(Struct, frozen=True):
    """One block of conditioned signal, as the families take it."""

    block: Signal
    ends_window: bool
    good: Mask | None = None
    """The channels that are good throughout the window. The others' features are NaN. A model has None."""
    is_usable: bool = False
    """Whether microstates may fit their maps to it."""


class WindowValues(Struct, frozen=True):
    """One window's feature values, its last hop's microstates, and any failures of a lab's functions."""

    values: NDArray[np.floating[Any]]
    sequences: dict[str, bytes]
    failures: tuple[str, ...]


class Extractor:
    """Computes all the families of ``spec``. With an ``executor``, their parts run on its threads.

    ``pairwise`` is given for a source's own montage. The families of pairs then take only those channels,
    microstates fit their own maps, and a family that the montage cannot serve is left out.
    """

    def __init__(
        self,
        spec: Spec,
        executor: Executor | None = None,
        pairwise: tuple[str, ...] | None = None,
        fitting_s: float = FITTING_S,
    ) -> None:
        self._spec, self._pairwise, self._fitting_s = spec, pairwise, fitting_s
        self._families: dict[str, Family] = {}
        self._parts: list[tuple[str, Family, list[int] | slice]] = []
        self._microstates: SelfFittingMicrostates | None = None
        self.left_out: tuple[str, ...] = ()
        """Why each family that is missing cannot be computed."""
        self.failures: tuple[str, ...] = ()
        """What a lab's functions did wrong as they were built."""
        wanted = None if spec.features is None else frozenset(spec.features)
        used = None if wanted is None else set(map(family_of, wanted))
        for settings in spec.families:
            try:
                if used is None or settings.name in used:
                    self._add(settings, wanted)
            except InputError as error:
                if pairwise is None:
                    raise
                self.left_out += (f"The {settings.name} family is left out. {error}",)
                self.failures += self.left_out[-1:] * (settings.name not in FAMILIES)
        self._map = executor.map if executor else map
        self._took_s = [0.0] * len(self._parts)
        offered = tuple(name for _, part, _ in self._parts for name in part.names)
        self.names = offered if spec.features is None else spec.features
        self._columns: Indices | slice = slice(None)
        if self.names != offered:
            columns = {name: column for column, name in enumerate(offered)}
            if unknown := [name for name in self.names if name not in columns]:
                raise InputError(
                    f"No feature family computes {', '.join(unknown[:5])} on these channels and bands. "
                    "Check the names against the columns that `eegwatch features` writes."
                )
            self._columns = np.array([columns[name] for name in self.names], dtype=np.intp)

    @property
    def maps(self) -> bytes:
        """The microstate maps as float32, map after map. Empty while there are none."""
        if self._microstates:
            return replace(self._spec, families=(self._microstates.settings,)).maps
        return self._spec.maps

    def keep_pace(self) -> None:
        for family in self._families.values():
            family.keep_pace()

    def advance(self, hops: Sequence[Hop]) -> list[WindowValues]:
        """Take the next blocks, and return the features of the windows that they end.

        Each part takes all the blocks in turn, while its state is in the CPU's cache.
        """
        # The slowest start first, so that the threads end together. Parts share nothing, so no value changes.
        order = sorted(range(len(self._parts)), key=self._took_s.__getitem__, reverse=True)
        done = dict(zip(order, self._map(partial(self._advance_part, hops), order), strict=True))
        windows = []
        for place, hop in enumerate(hop for hop in hops if hop.ends_window):
            found = [done[index][place] for index in range(len(self._parts))]
            values = np.concatenate([np.empty(0), *(each.values for each in found)])[self._columns]
            values = values.clip(-_LARGEST, _LARGEST, out=values).astype("<f4")
            if hop.good is not None and not hop.good.all():
                values[np.append(~hop.good, False)[self._ends].any(axis=1)] = np.nan
            sequences = {name: states for each in found for name, states in each.sequences.items()}
            windows.append(WindowValues(values, sequences, sum((each.failures for each in found), ())))
        return windows

    def _advance_part(self, hops: Sequence[Hop], index: int) -> list[WindowValues]:
        began, (name, part, rows), windows = time.perf_counter(), self._parts[index], []
        for hop in hops:
            if hop.good is not None:
                part.keep_only(hop.good[rows])
                if part is self._microstates and hop.is_usable:
                    self._microstates.learn(np.where(hop.good[:, None], hop.block, np.nan))
            part.push(hop.block[rows])
            if hop.ends_window:
                values, states = part.values(), part.sequence()
                failures = (part.failure,) if part.failure else ()
                windows.append(WindowValues(values, {} if states is None else {name: states}, failures))
        self._took_s[index] = time.perf_counter() - began
        return windows

    def reset(self) -> None:
        for family in self._families.values():
            family.reset()

    def _add(self, settings: FamilySettings, wanted: frozenset[str] | None) -> None:
        layout, channels = self._spec.layout, self._spec.channels
        rows: list[int] | slice = slice(None)
        if self._pairwise and self._pairwise != channels and settings.name in PAIRWISE_FAMILIES:
            layout, rows = replace(layout, ch_names=self._pairwise), list(map(channels.index, self._pairwise))
        if self._pairwise is not None and settings.needs_fit:
            from processor.features.microstates.self_fitting import SelfFittingMicrostates

            self._microstates = SelfFittingMicrostates(settings, layout, self._fitting_s)
            family: Family = self._microstates
        else:
            family = settings.build(layout, wanted)
        if self._pairwise is not None:
            family.allow_missing()
        self._families[settings.name] = family
        self._parts += ((settings.name, part, rows) for part in family.parts())

    @cached_property
    def _ends(self) -> Indices:
        """(features, 2): the rows of the first and the last channel that each feature is of, or -1."""
        rows = {name: row for row, name in enumerate(self._spec.channels)}
        ends = np.full((len(self.names), 2), -1, np.intp)
        for column, name in enumerate(map(split, self.names)):
            # A channel's own name may hold the sign of a pair.
            if found := (name.place,) if name.channels and name.place in rows else name.channels:
                ends[column] = rows.get(found[0], -1), rows.get(found[-1], -1)
        return ends
