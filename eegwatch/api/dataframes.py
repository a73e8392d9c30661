"""Features and predictions of a whole recording, as DataFrames."""

import os
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from msgspec.structs import asdict

from classifier.cohort.features import Opener
from classifier.cohort.parts import Parts
from eegwatch.lines import DecisionLine, WindowLine
from eegwatch.offline.feature_table import FeatureTable
from eegwatch.offline.prediction import Prediction
from eegwatch.offline.remembering_opener import RememberingOpener
from eegwatch.offline.sources import open_source
from processor.artifacts.registry import CleanMethod
from processor.features.registry import FamilyChoice, choose_families
from processor.monitoring.settings import MonitoringSettings
from streamer.errors import InputError
from streamer.readers import from_raw
from streamer.source import Overrides, Recording

if TYPE_CHECKING:
    import mne

PathLike: TypeAlias = str | os.PathLike[str]

_WINDOW_COLUMNS = {
    "index": "int64",
    "t_end": "float64",
    "usable": "bool",
    "p": "float64",
    "accumulated_p": "float64",
    "state": "object",
    "reason": "object",
}


def features(
    source: "PathLike | Sequence[PathLike] | mne.io.BaseRaw",
    *,
    families: Sequence[FamilyChoice] = (),
    window_s: float | None = None,
    hop_s: float | None = None,
    clean: CleanMethod | None = None,
    model: PathLike | None = None,
    recipe: PathLike | None = None,
    conditions: Sequence[str] = (),
    until: Sequence[str] = (),
    mean: bool = False,
    long: bool = False,
    stream: str | None = None,
) -> pd.DataFrame:
    """Return a row per window and a column per feature, as ``eegwatch features`` writes them.

    Args:
        source: A recording, a session, a folder, a cohort's table or a list of those, or an MNE ``Raw``.
        families: Any of ``ste``, ``mvar``, ``microstates``, ``multiscale``, ``covariance``, ``resting`` and
            ``phase``, or functions of your own. By default, the first five on all the source's EEG channels.
        window_s: The length of a window, from 5 to 60 s. By default 10, or the model's.
        hop_s: Seconds from one window to the next. By default 1, or the model's.
        clean: ``ica``, ``wica``, ``atar`` or ``reject``, as for ``--clean``.
        model: A model file whose features to compute, in place of ``families``.
        recipe: A shipped recipe, such as ``resting``, or a TOML file, whose features to compute.
        conditions: The texts of the markers that begin each condition. They add the column ``condition``.
        until: Markers that only end a condition.
        mean: Return one row for each recording, subject and condition, with its count of ``windows``.
        long: Return one row for each value, with ``feature``, ``family``, ``measure`` and ``place``.
        stream: The name of the stream to read, in an XDF file that has several.

    Returns:
        ``source``, ``simulated``, ``index``, ``t_end`` in seconds, ``usable`` and ``reason``, and then the
        features, which are NaN for a bad channel. ``attrs["warnings"]`` has the warnings about the
        source, which are also issued. ``attrs["left_out"]`` says why any family is missing.

    >>> table = features("recording.edf", families=["covariance"], hop_s=10)
    >>> table["t_end"].tolist(), "covariance/alpha/O1~O2" in table
    ([10.0, 20.0, 30.0], True)
    """
    left_out: list[str] = []
    noted: list[str] = []

    def refuse(reason: str) -> None:
        raise InputError(reason)

    opener: Opener = partial(open_source, overrides=Overrides(stream=stream))
    given: list[Any] = list(source) if isinstance(source, list | tuple) and source else [source]
    if all(isinstance(each, str | os.PathLike) for each in given):
        paths = [Path(each) for each in given]
    else:
        recording = _from_raw(source)
        paths, opener = [Path(recording.info.name)], lambda _: recording
    asked = FeatureTable(
        opener=RememberingOpener(opener),
        say=left_out.append,
        warn=noted.append,
        fail=refuse,
        settings=MonitoringSettings(
            window_s=window_s, hop_s=hop_s, families=choose_families(families), clean=clean
        ),
        model=Path(model) if model else None,
        recipe=None if recipe is None else str(recipe),
        parts=Parts.named(conditions=conditions, until=until),
        mean=mean,
        jobs=1,
    )
    pieces = list(asked.pieces(*asked.list_rows(paths)))
    if long:
        table = pa.concat_tables(each for piece in pieces for each in piece.long()).to_pandas()
    else:
        values = pd.DataFrame(
            np.concatenate([piece.values for piece in pieces]), columns=list(pieces[0].names)
        )
        table = pd.concat([pa.concat_tables(piece.about for piece in pieces).to_pandas(), values], axis=1)
    for caution in [*noted, *(left_out if families else ())]:
        warnings.warn(caution, stacklevel=2)
    table.attrs["left_out"], table.attrs["warnings"] = left_out, noted
    return table


def predict(
    source: "PathLike | mne.io.BaseRaw",
    *,
    model: PathLike | None = None,
    error_rate: float | None = None,
    interpolate: bool = False,
    vouch: bool = False,
    families: Sequence[FamilyChoice] = (),
    stream: str | None = None,
) -> pd.DataFrame:
    """Return a row per window, with the subject's decision in ``attrs["decision"]``. For research only.

    Args:
        source: A recording's file, a session's folder or an MNE ``Raw``.
        model: A model file. By default a session's own, or else the shipped one.
        error_rate: The share of a class that may be mislabelled. By default a session's own, or else 0.05.
        interpolate: Estimate a few channels that the model needs and the source lacks.
        vouch: Confirm that the source's equipment is like that of the model's cohort. The decision notes it.
        families: The functions of your own that the model needs, unless they are installed.
        stream: The name of the stream to read, in an XDF file that has several.

    Returns:
        ``index``, ``t_end`` in seconds, ``usable``, ``p`` (NaN if unusable), ``accumulated_p``, ``state``,
        ``reason``, ``p_FAMILY`` for each family's vote, and ``p_withheld``, if these mean nothing.
        A model of conditions adds ``now``, and the ``condition`` that markers give. Each may be None.
        The decision has the keys of ``predict --json``.
        ``attrs["warnings"]`` has the warnings about the source, which are also issued.
        A session with codes or several subjects adds the column ``subject``. ``attrs["decisions"]`` has each
        subject's decision, and ``attrs["decision"]`` is the last.

    >>> windows = predict("recording.edf")
    >>> len(windows), windows.attrs["decision"]["p"] < 0.5
    (21, True)
    """
    choose_families(families)
    recording = _open(source, stream)
    prediction = Prediction(
        model=Path(model) if model else None, error_rate=error_rate, interpolate=interpolate, vouched=vouch
    )
    lines = list(prediction.lines(recording))
    rows = [asdict(line) for line in lines if isinstance(line, WindowLine)]
    table = pd.DataFrame(rows, columns=list(_WINDOW_COLUMNS)).astype(_WINDOW_COLUMNS)
    table = table.join(pd.DataFrame([row["families"] for row in rows]).add_prefix("p_"))
    table["p_withheld"] = pd.Series([row["p_withheld"] for row in rows], dtype=bool)
    if prediction.follows(recording):
        for name in "now", "condition":
            table[name] = pd.Series([row[name] for row in rows], dtype=object)
    decisions = [asdict(line) for line in lines if isinstance(line, DecisionLine)]
    if len(decisions) > 1 or decisions[0]["subject"]:
        table["subject"] = [row["subject"] for row in rows]
    table.attrs["decision"], table.attrs["decisions"] = decisions[-1], decisions
    table.attrs["warnings"] = list(recording.info.warnings)
    return table


def _from_raw(source: "mne.io.BaseRaw") -> Recording:
    if not hasattr(source, "filenames"):
        raise InputError(f"A source is a path or an MNE Raw, not a {type(source).__name__}.")
    return from_raw(source)


def _open(source: "PathLike | mne.io.BaseRaw", stream: str | None) -> Recording:
    if isinstance(source, str | os.PathLike):
        recording = open_source(Path(source), Overrides(stream=stream))
    else:
        recording = _from_raw(source)
    for warning in recording.info.warnings:
        warnings.warn(warning, stacklevel=3)
    return recording
