"""Join recordings end to end."""

import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeAlias

from msgspec import Struct
from msgspec.structs import replace

from streamer.annotations import Annotation, Annotations, State
from streamer.errors import InputError
from streamer.progress import ProgressCallback
from streamer.readers.summary import stretches
from streamer.source import ArchiveFile, Block, Marker, Recording, SourceInfo

Opener: TypeAlias = Callable[[], Recording]

_MOST_NAMED = 20


class _File(Struct, frozen=True):
    """One of an archive's recordings, and how to open it again."""

    name: str
    open: Opener
    info: SourceInfo
    shift_s: float
    """What to add to its own time to get the archive's."""
    end_s: float


class Archive(Recording):
    """Several recordings played one after the other, as one.

    Each begins one sample after the last one ends, with a new subject whose code is its name. ``files`` has
    each one's name, and what opens it. All are checked on construction, and opened again when their turn
    comes, so that no more than two are held. The channels have the first one's order. Without ``auxiliary``
    the archive has only EEG, and the files' other channels may differ.
    """

    def __init__(
        self,
        name: str,
        files: Sequence[tuple[str, Opener]],
        *,
        auxiliary: bool = False,
        report: ProgressCallback = lambda *_: None,
    ) -> None:
        self._files: list[_File] = []
        self._auxiliary, self._state = auxiliary, State()
        self._controls: list[Annotation] = []
        self._markers: list[Marker] = []
        self.stretches: list[tuple[float, int]] = []
        problems = []
        for done, (file_name, opener) in enumerate(files):
            report("Checking the files", done, len(files))
            try:
                self._append(file_name, opener)
            except InputError as error:
                problems.append(_naming(file_name, str(error)))
        report("Checking the files", len(files), len(files))
        if problems:
            more = [f"There are {len(problems) - _MOST_NAMED} more."] * (len(problems) > _MOST_NAMED)
            advice = "Nothing was sent. Name only files that share their channels and rate."
            raise InputError("\n".join([*problems[:_MOST_NAMED], *more, advice]))
        self.markers, self.annotations = tuple(self._markers), Annotations(self._controls)
        self.info = self._joined_info(name)

    def blocks(self) -> Iterator[Block]:
        return self.blocks_from(0.0)

    def blocks_from(self, start_s: float) -> Iterator[Block]:
        due = [file for file in self._files if file.end_s > start_s]
        # Some formats take seconds to open, which would stall the stream at each seam.
        with ThreadPoolExecutor(1) as ahead:
            opening = [ahead.submit(_reopen, file) for file in due[:1]]
            for number, file in enumerate(due, 1):
                recording = opening.pop().result()
                opening += (ahead.submit(_reopen, following) for following in due[number : number + 1])
                info = recording.info
                rows = [info.ch_names.index(name) for name in self.info.ch_names]
                others = [info.auxiliary.index(channel) for channel in self.info.auxiliary]
                for block in recording.blocks_from(max(start_s - file.shift_s, 0.0)):
                    yield replace(
                        block,
                        data=block.data[rows],
                        onset_s=block.onset_s + file.shift_s,
                        auxiliary=block.auxiliary[others] if others and block.auxiliary is not None else None,
                    )

    def _append(self, name: str, opener: Opener) -> None:
        recording = opener()
        info, runs = recording.info, stretches(recording)
        if not runs:
            raise InputError(f"{name} holds no samples. Leave it out.")
        if self._files and (differences := self._differences(info)):
            raise InputError(f"{name} differs from {self._files[0].name}: {'; '.join(differences)}.")
        onset_s = self._files[-1].end_s if self._files else 0.0
        shift_s = onset_s - runs[0][0]
        end_s = shift_s + runs[-1][0] + runs[-1][1] / info.sfreq
        # No annotation may reach into a neighbour.
        for marker in recording.markers:
            from_s = min(max(shift_s + marker.onset_s, onset_s), end_s - 1 / info.sfreq)
            to_s = min(shift_s + marker.onset_s + marker.duration_s, end_s)
            duration_s = round(max(to_s - from_s, 0.0), 9) if marker.duration_s else 0.0
            self._markers.append(Marker(from_s, marker.text, duration_s))
        self._add_controls(name, recording, onset_s, shift_s)
        self.stretches += ((shift_s + t, size) for t, size in runs)
        self.archive_files += (ArchiveFile(onset_s, name, info.fingerprint),)
        self._files.append(_File(name, opener, info, shift_s, end_s))

    def _add_controls(self, name: str, recording: Recording, onset_s: float, shift_s: float) -> None:
        """Begin a subject and mark the file's bad channels. A session brings its own subjects and marks."""
        spans = recording.annotations.counted()
        turns = list(dict.fromkeys(span.state.turn for span in spans))
        first_turn = self._state.turn + 1
        for number, span in enumerate(spans):
            own, turn = span.state, turns.index(span.state.turn)
            code = own.code or (f"{name} {turn + 1}" if len(turns) > 1 else name)
            marked = tuple(dict.fromkeys([*recording.info.bads, *own.marked]))
            state, t = State(first_turn + turn, code, own.paused, marked), shift_s + span.from_s
            controls = self._state.controls_to(state)
            self._controls += (Annotation(kind, t if number else onset_s, text) for kind, text in controls)
            self._state = state

    def _differences(self, info: SourceInfo) -> list[str]:
        first, found = self._files[0].info, []
        if not math.isclose(info.sfreq, first.sfreq, rel_tol=1e-9):
            found.append(f"its rate is {info.sfreq:.10g} Hz, not {first.sfreq:.10g} Hz")
        wanted, own = self._channels(first), self._channels(info)
        if lacking := [name for name in wanted if name not in own]:
            found.append(f"it lacks {', '.join(lacking)}")
        if extra := [name for name in own if name not in wanted]:
            found.append(f"it also has {', '.join(extra)}")
        if unlike := [name for name in own if own[name] != wanted.get(name, own[name])]:
            found.append(f"it has another kind or unit for {', '.join(unlike)}")
        if info.simulated != first.simulated:
            found.append("only one of the two is simulated, and one stream cannot mix simulated and real EEG")
        return found

    def _channels(self, info: SourceInfo) -> dict[str, tuple[str, str]]:
        others = {each.name: (each.kind, each.unit) for each in info.auxiliary if self._auxiliary}
        return dict.fromkeys(info.ch_names, ("eeg", "uV")) | others

    def _joined_info(self, name: str) -> SourceInfo:
        files, first = self._files, self._files[0].info
        fingerprints = " ".join(str(file.info.fingerprint) for file in files)
        digest = hashlib.sha256(fingerprints.encode()).hexdigest()
        return SourceInfo(
            name=name,
            sfreq=first.sfreq,
            channels=first.channels,
            n_samples=sum(size for _, size in self.stretches),
            simulated=first.simulated,
            fingerprint=digest if len(files) > 1 else first.fingerprint,
            auxiliary=first.auxiliary if self._auxiliary else (),
            warnings=tuple(_naming(each.name, text) for each in files for text in each.info.warnings),
        )


def _reopen(file: _File) -> Recording:
    recording = file.open()
    if recording.info != file.info:
        raise InputError(f"{file.name} has changed since it was checked. Start again.")
    return recording


def _naming(name: str, sentence: str) -> str:
    return sentence if name in sentence else f"{name}: {sentence}"
