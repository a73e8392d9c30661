"""The feature families as a scikit-learn transformer over epochs."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from eegwatch.offline.extraction import fitted_spec
from processor.features.family import Family
from processor.features.registry import FamilyChoice, choose_families
from processor.monitoring.settings import usual_spec
from processor.offline import preprocess
from streamer.errors import InputError
from streamer.montage import units
from streamer.montage.nets import on_sphere
from streamer.montage.selection import select_channels
from streamer.montage.spelling import NEWER, rename_sites
from streamer.readers.recording import check_rate
from streamer.source import Block, Floats, Overrides, Place, Recording, Signal, SourceInfo

MIN_EPOCH_S = 1.0

_NAME = "The epochs"


class Features(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turns each epoch into one row of features, for a scikit-learn ``Pipeline``.

    An epoch is filtered and referenced on its own, as the first window of a recording is by ``features``.
    ``fit`` learns only the microstate maps, so inside a pipeline they never see a test fold. No epoch is
    dropped: reject bad ones beforehand.

    Args:
        families: Any of ``ste``, ``mvar``, ``microstates``, ``multiscale``, ``covariance``, ``resting`` and
            ``phase``, or functions of your own. By default, those of the first five that the channels allow.
        sfreq: The rate of an array, in Hz. ``Epochs`` state their own.
        ch_names: The channels of an array. By default they are numbered from 1.
        unit: The unit of an array: ``V``, ``mV`` or ``uV``. By default microvolts, unless the values given
            to ``fit`` are so small that they must be volts.

    >>> epochs = np.random.default_rng(0).normal(0, 20, size=(6, 3, 640))
    >>> step = Features(families=["covariance"], sfreq=128, ch_names=["C3", "Cz", "C4"])
    >>> step.fit_transform(epochs).shape, step.get_feature_names_out()[0]
    ((6, 30), 'covariance/delta/C3~C3')
    """

    def __init__(
        self,
        families: Sequence[FamilyChoice] | None = None,
        *,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        unit: str | None = None,
    ) -> None:
        self.families = families
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.unit = unit

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the channels, rate and length of the epochs, and fit the microstate maps.

        Args:
            X: MNE ``Epochs``, a list of them, or an (epochs, channels, samples) array. Epochs are 1 s or
                longer. Of ``Epochs``, the EEG channels that are not marked bad are used.
            y: Ignored.

        Returns:
            This transformer.
        """
        data, labels, sfreq = self._unpack(X, None)
        chosen = select_channels(_NAME, labels, None, [""] * len(labels), Overrides(), _places(X)).eeg
        if data.shape[2] < MIN_EPOCH_S * sfreq:
            raise InputError(f"Epochs must be {MIN_EPOCH_S:g} s or longer, not {data.shape[2] / sfreq:g} s.")
        self.labels_, self.picks_, self.n_samples_ = labels, list(chosen), data.shape[2]
        self.info_ = SourceInfo(name=_NAME, sfreq=sfreq, channels=tuple(chosen.values()))
        opening = np.hstack(list(data[:20, self.picks_]))
        inferred = self.unit is None and not _is_mne(X)
        self.scale_ = (
            units.infer_microvolts_per(opening) if inferred else units.parse_option(self.unit or "V")
        )
        wanted = choose_families(self.families or ())
        # The first epochs settle which families these channels allow. The maps are then fitted to all.
        first = _Epoch(self.info_, opening * self._scale(X))
        spec, reasons = fitted_spec(usual_spec(self.info_, wanted), first, strict=bool(wanted))
        if wanted and reasons:
            raise InputError(" ".join(reasons))
        self.spec_ = spec
        length = next(self._signals(X, data)).shape[1]
        self.layout_ = layout = replace(spec.layout, window=length, hop=length)
        kept = [each.name for each in spec.families]
        families = (
            each.fitted(layout, self._signals(X, data)) for each in usual_spec(self.info_, kept).families
        )
        self.spec_ = replace(spec, families=tuple(families))
        self.names_ = tuple(name for family in self._build_families() for name in family.names)
        return self

    def transform(self, X: Any) -> Floats:
        """Compute the features of each epoch.

        Args:
            X: Epochs with the channels, rate and length of those given to ``fit``.

        Returns:
            An (epochs, features) array.
        """
        check_is_fitted(self)
        data, labels, sfreq = self._unpack(X, self.labels_)
        found = (len(labels), data.shape[2], sfreq)
        fitted = (len(self.labels_), self.n_samples_, self.info_.sfreq)
        if found != fitted:
            raise InputError(
                f"These epochs have (channels, samples, Hz) of {found}, and fit was given {fitted}."
            )
        families, rows = self._build_families(), []
        for signal in self._signals(X, data):
            for family in families:
                family.reset()
                family.push(signal)
            rows.append(np.concatenate([family.values() for family in families]))
            if failure := next((family.failure for family in families if family.failure), None):
                raise InputError(f"Epoch {len(rows) - 1} has no values. {failure}")
        return np.array(rows)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Name the columns that ``transform`` returns.

        Args:
            input_features: Ignored.

        Returns:
            Names such as ``ste/theta/C3>T3``.
        """
        check_is_fitted(self)
        return np.array(self.names_, dtype=object)

    def _build_families(self) -> list[Family]:
        choose_families(self.families or ())
        return [each.build(self.layout_) for each in self.spec_.families]

    def _scale(self, X: Any) -> float:
        return 1e6 if _is_mne(X) else float(self.scale_)

    def _signals(self, X: Any, data: Floats) -> Iterator[Signal]:
        for epoch in data:
            yield preprocess(self.spec_, _Epoch(self.info_, epoch[self.picks_] * self._scale(X)))

    def _unpack(self, X: Any, known: list[str] | None) -> tuple[Floats, list[str], float]:
        """Return (epochs, channels, samples), the labels and the rate. ``known`` are the labels of fit."""
        if _is_mne(X):
            # Cross-validation hands over a list with an Epochs for each epoch.
            parts = [X] if hasattr(X, "info") else list(X)
            info = parts[0].info
            kinds = zip(info["ch_names"], info.get_channel_types(), strict=True)
            labels = known or [name for name, kind in kinds if kind == "eeg" and name not in info["bads"]]
            picks = [[_matching_label(part.ch_names, name) for name in labels] for part in parts]
            if lacking := [
                n for part, own in zip(parts, picks, strict=True) for n in own if n not in part.ch_names
            ]:
                raise InputError(f"Some epochs lack {lacking[0]}. Give all of them the same channels.")
            if not labels or len({(part.info["sfreq"], len(part.times)) for part in parts}) > 1:
                raise InputError("Epochs need EEG channels that are not marked bad, one rate and one length.")
            data, sfreq = (
                np.concatenate([p.get_data(picks=own) for p, own in zip(parts, picks, strict=True)]),
                info["sfreq"],
            )
        else:
            data, sfreq = np.asarray(X), self.sfreq or (known and self.info_.sfreq)
            if data.ndim != 3 or data.dtype.kind not in "fiu":
                raise InputError(
                    f"X must be Epochs or (epochs, channels, samples) numbers, not {data.shape}."
                )
            if not sfreq:
                raise InputError("An array does not state its rate. Give it as Features(sfreq=...).")
            numbered = [str(number + 1) for number in range(data.shape[1])]
            labels = numbered if self.ch_names is None else list(self.ch_names)
            if len(labels) != data.shape[1]:
                raise InputError(f"ch_names has {len(labels)} names, and X has {data.shape[1]} channels.")
        if not data.size or not np.isfinite(data).all():
            raise InputError("X has no epochs, or has samples that are NaN or infinite. Drop those epochs.")
        return np.asarray(data, np.float64), labels, check_rate(_NAME, sfreq)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags


def _is_mne(X: Any) -> bool:
    first = X[0] if isinstance(X, list | tuple) and X else X
    return hasattr(first, "info") and hasattr(first, "events")


def _matching_label(labels: Sequence[str], label: str) -> str:
    """Return a channel's label as ``labels`` spells it, such as T7 for T3."""
    return next(
        (each for each in (label, rename_sites(label), rename_sites(label, NEWER)) if each in labels), label
    )


def _places(X: Any) -> dict[str, Place]:
    """Return the positions that ``Epochs`` give, by label."""
    if not _is_mne(X):
        return {}
    info = (X if hasattr(X, "info") else X[0]).info
    channels = zip(info["chs"], info.get_channel_types(), strict=True)
    return on_sphere({each["ch_name"]: each["loc"][:3] for each, kind in channels if kind == "eeg"})


class _Epoch(Recording):
    """One epoch as a recording, so that it is preprocessed as any other."""

    def __init__(self, info: SourceInfo, samples_uv: Signal) -> None:
        self.info, self._samples_uv = info, samples_uv

    def blocks(self) -> Iterator[Block]:
        yield Block(self._samples_uv, 0.0)
