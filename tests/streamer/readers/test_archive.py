from functools import partial

import numpy as np
import pytest
from msgspec.structs import replace

from eegwatch.offline.sources import open_in_sequence
from streamer.errors import InputError
from streamer.lsl.schedule import Schedule
from streamer.lsl.steering import cues_of
from streamer.readers.archive import Archive
from streamer.source import Marker, Overrides
from tests.streamer.counting import Counting
from tests.streamer.readers.writers import NAMES, SFREQ, edf, microvolts, samples


def counting(stretches, markers=(), **info):
    recording = Counting(stretches, markers=markers)
    recording.info = replace(recording.info, **info)
    return recording


FILES = [
    ("a", partial(counting, [(0.0, 150)], [(1.0, "BAD_cough", 9.0), (1.5, "end")])),
    ("b", partial(counting, [(7.0, 100), (9.0, 55)], [(7.5, "go")], bads=("O1",))),
    ("c", partial(counting, [(0.0, 95)])),
]


def opened(*paths, auxiliary=False):
    return open_in_sequence(paths, Overrides(), auxiliary=auxiliary, warn=pytest.fail, report=lambda *_: None)


def write(path, content):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(content)
    return path


def test_files_follow_on_with_their_gaps_and_no_marker_reaches_into_the_next():
    counts = []
    archive = Archive("all", FILES, report=lambda _, done, total: counts.append((done, total)))
    assert counts[-1] == (len(FILES), len(FILES))
    times_s = np.hstack([b.onset_s + np.arange(b.data.shape[1]) / 100 for b in archive.blocks()])
    assert samples(archive)[0].tolist() == [*range(150), *range(155), *range(95)]
    np.testing.assert_allclose(times_s, np.r_[0:250, 350:500] / 100)
    assert archive.markers == (Marker(1.0, "BAD_cough", 0.5), Marker(1.49, "end"), Marker(2.0, "go"))
    assert [(round(cue.t, 6), cue.kind, cue.text) for cue in cues_of(archive.annotations)] == [
        (0, "new_subject", "a"),
        (1.5, "new_subject", "b"),
        (1.5, "mark_bad", "O1"),
        (4.05, "new_subject", "c"),
        (4.05, "mark_good", "O1"),
    ]


@pytest.mark.parametrize(
    ("start_s", "duration_s", "count", "expected"),
    [
        (1.5, 1, 100, [(1.5, "file: b"), (2, "go")]),
        (3, 1.1, 60, [(3.5, "file: b"), (4.05, "file: c")]),
        (4.5, 1, 100, [(4.5, "file: c"), (5, "loop"), (5, "file: a")]),
        (5, 0.5, 50, [(5, "file: a")]),
    ],
)
def test_any_part_names_its_files_and_seams(start_s, duration_s, count, expected):
    options = {"start_s": start_s, "duration_s": duration_s, "chunk_s": 0.1}
    chunks = list(Schedule(Archive("all", FILES), loop=True, mark_laps=True, **options).chunks())
    assert sum(len(chunk.times_s) for chunk in chunks) == count
    assert [(round(m.onset_s, 6), m.text) for chunk in chunks for m in chunk.markers] == expected


def test_a_folder_is_named_by_its_paths_and_has_the_first_order_of_channels(tmp_path):
    first, second = microvolts(2), microvolts(3, seed=1)
    one = write(tmp_path / "s1" / "rest.edf", edf(first))
    two = write(tmp_path / "s2" / "rest.edf", edf(second[::-1], NAMES[::-1]))
    archive = opened(tmp_path)
    assert [(f.onset_s, f.name) for f in archive.archive_files] == [(0, "s1/rest.edf"), (2, "s2/rest.edf")]
    assert archive.info.name == tmp_path.name
    np.testing.assert_allclose(samples(archive), np.hstack([first, second]), atol=1e-9)
    assert [file.name for file in opened(two, one).archive_files] == ["s2/rest.edf", "s1/rest.edf"]
    assert (len(opened(one).archive_files), len(opened(one.parent).archive_files)) == (0, 1)
    write(two, edf(second[::-1] + 1, NAMES[::-1]))
    with pytest.raises(InputError, match=r"s2/rest\.edf has changed"):
        samples(archive)


def test_every_file_that_does_not_fit_is_named_at_once(tmp_path):
    data = microvolts(2)
    write(tmp_path / "a.edf", edf(data))
    write(tmp_path / "b.edf", edf(np.vstack([data, data[0]]), [*NAMES, "ECG"]))
    assert opened(tmp_path).info.n_samples == 4 * SFREQ
    write(tmp_path / "c.edf", edf(data[:-1], NAMES[:-1]))
    write(tmp_path / "d.edf", b"")
    with pytest.raises(
        InputError, match=rf"b.edf .* also has ECG.\nc.edf .* lacks {NAMES[-1]}.\nd.edf is empty"
    ):
        opened(tmp_path, auxiliary=True)
    for change, cause in ({"sfreq": 128}, "128 Hz, not 100 Hz"), ({"simulated": False}, "simulated"):
        with pytest.raises(InputError, match=f"odd differs from a: .*{cause}"):
            Archive("all", [*FILES, ("odd", partial(counting, [(0.0, 10)], **change))])
