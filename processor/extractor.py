"""Run a specification's feature families side by side, and order their outputs."""

import time
from collections.abc import Collection
from concurrent.futures import Executor
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from processor.features.family import Family, FamilySettings
from processor.features.names import family_of, split
from processor.features.registry import FAMILIES
from processor.spec import Spec
from streamer.errors import InputError
from streamer.source import Indices, Signal

if TYPE_CHECKING:
    from processor.features.microstates.self_fitting import SelfFittingMicrostates

PAIRWISE_FAMILIES = "ste", "mvar", "covariance", "phase"
FITTING_S = 20.0
"""Microstate maps that the specification lacks are fitted once, to this much usable signal."""

_LARGEST = float(np.finfo(np.float32).max)


class Extractor:
    """All the families of ``spec`` as one. With an ``executor``, their parts run on its threads.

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
        self._parts: list[tuple[Family, list[int] | slice]] = []
        self.good = np.ones(len(spec.channels), bool)
        self._microstates: SelfFittingMicrostates | None = None
        self.left_out: tuple[str, ...] = ()
        """Why each family that is missing cannot be computed."""
        self.failures: tuple[str, ...] = ()
        """What a lab's functions did wrong in the last window or, before the first, as they were built."""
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
        offered = tuple(name for part, _ in self._parts for name in part.names)
        self.names = offered if spec.features is None else spec.features
        self._columns: Indices | slice = slice(None)
        if self.names != offered:
            columns = {name: column for column, name in enumerate(offered)}
            if unknown := [name for name in self.names if name not in columns]:
                raise InputError(f"No family computes {', '.join(unknown[:5])} on these channels and bands.")
            self._columns = np.array([columns[name] for name in self.names], dtype=np.intp)

    @property
    def maps(self) -> bytes:
        """The microstate maps as float32, map after map. Empty while there are none."""
        return (
            replace(self._spec, families=(self._microstates.settings,)) if self._microstates else self._spec
        ).maps

    def keep_pace(self) -> None:
        for family in self._families.values():
            family.keep_pace()

    def leave_out(self, bad: Collection[str]) -> None:
        """Name the channels that are bad in the window that the next block ends. Their features are NaN."""
        self.good = np.array([name not in bad for name in self._spec.channels])
        for part, rows in self._parts:
            part.keep_only(self.good[rows])

    def learn(self, block: Signal) -> None:
        """Take a block of usable signal, before it is pushed."""
        if self._microstates:
            self._microstates.learn(np.where(self.good[:, None], block, np.nan))

    def push(self, block: Signal) -> None:
        """Take a block that does not end a window."""
        list(self._map(lambda part: part[0].push(block[part[1]]), self._parts))

    def complete(self, block: Signal) -> NDArray[np.float32]:
        """Take the block that ends a window, and return its features."""

        def advance(index: int) -> NDArray[np.float32]:
            began, (part, rows) = time.perf_counter(), self._parts[index]
            part.push(block[rows])
            values = part.values().clip(-_LARGEST, _LARGEST).astype("<f4")
            self._took_s[index] = time.perf_counter() - began
            return values

        # The slowest start first, so that the threads end together. Parts share nothing, so order moves no
        # bit.
        order = sorted(range(len(self._parts)), key=self._took_s.__getitem__, reverse=True)
        done = dict(zip(order, self._map(advance, order), strict=True))
        values = np.concatenate([np.empty(0, "<f4"), *(done[index] for index in sorted(done))])[self._columns]
        self.failures = tuple(family.failure for family in self._families.values() if family.failure)
        if not self.good.all():
            values[np.append(~self.good, False)[self._ends].any(axis=1)] = np.nan
        return values

    def sequences(self) -> dict[str, bytes]:
        states = {name: family.sequence() for name, family in self._families.items()}
        return {name: sequence for name, sequence in states.items() if sequence is not None}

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
        self._parts += ((part, rows) for part in family.parts())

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
