"""A table of samples that has been through a spreadsheet gives the same recording, or says why not."""

import csv
import io
import re
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from streamer.errors import InputError
from tests.streamer.readers import headset_tables as tables
from tests.streamer.readers.headset_tables import INSIGHT, eeg, text
from tests.streamer.readers.writers import opened, samples

PLAIN = [["time", "O1", "O2", "marker"]]
PLAIN += [[n / 250, *sample, "3.0" if n == 700 else "0.0"] for n, sample in enumerate(eeg(2).T)]
TABLES = {
    "plain": PLAIN,
    "mind_monitor": tables.mind_monitor(eeg(4), [(600, 600 / 256, "/Marker/1")]),
    "emotiv_pro": tables.emotiv_pro(eeg(5), INSIGHT, {700: (1, 1, "22.000000", 0)}),
    "emotiv_labels": tables.emotiv_labels(eeg(5), INSIGHT, {700: 3}),
    "brainflow": tables.brainflow(eeg(8), 24, markers={700: 2}),
    "openbci_sd": tables.openbci_sd(eeg(8), {768: [[9661]]}),
}


def saved_again(rows, separator=";", mark=",", date="%Y-%m-%d %H:%M:%S.%f", title=True):
    def respelt(cell):
        if re.fullmatch(r"-?\d+\.\d+", cell):
            return cell.rstrip("0").rstrip(".").replace(".", mark)
        return datetime.fromisoformat(cell).strftime(date) if re.match(r"\d{4}-\d\d-", cell) else cell

    rows = [["Resting EEG, 4 March 2025"]] * title + [[respelt(str(cell)) for cell in row] for row in rows]
    width, file = max(map(len, rows)), io.StringIO()
    csv.writer(file, delimiter=separator).writerows(row + [""] * (width - len(row)) for row in rows)
    return file.getvalue()


def assert_same(folder, rows, content):
    first, again = opened(folder / "a.csv", text(rows)), opened(folder / "b.csv", content)
    assert (again.info.ch_names, again.info.sfreq) == (first.info.ch_names, first.info.sfreq)
    assert (again.info.warnings, again.markers, again.stretches) == ((), first.markers, first.stretches)
    np.testing.assert_array_equal(samples(again), samples(first))


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize(
    ("separator", "mark", "title"),
    [(";", ",", True), (";", ".", False), (",", ",", False), ("\t", ".", True)],
)
def test_separators_decimal_commas_and_a_title_change_nothing(tmp_path, name, separator, mark, title):
    assert_same(tmp_path, TABLES[name], saved_again(TABLES[name], separator, mark, title=title))


@pytest.mark.parametrize(
    "date", ["%d.%m.%Y %H:%M:%S,%f", "%m/%d/%y %I:%M:%S.%f %p", "%d-%b-%Y %H:%M:%S.%f", "%H:%M:%S,%f"]
)
def test_other_dates_change_nothing_even_over_midnight(tmp_path, date):
    assert_same(tmp_path, TABLES["mind_monitor"], saved_again(TABLES["mind_monitor"], date=date))


def test_an_hour_of_one_digit_after_an_iso_date_is_no_gap(tmp_path):
    content = saved_again(TABLES["mind_monitor"])
    assert " 00:" in content
    assert_same(tmp_path, TABLES["mind_monitor"], content.replace(" 00:", " 0:"))


@pytest.mark.parametrize("date", ["%d.%m.%Y %H:%M", "%M:%S,0", "%d/%m/%Y"])
def test_times_that_lost_their_seconds_are_named(tmp_path, date):
    content = saved_again(TABLES["mind_monitor"], date=date)
    with pytest.raises(InputError, match=r"--sfreq.*column TimeStamp.*rounded when it was saved again"):
        opened(tmp_path / "a.csv", content)
    np.testing.assert_array_equal(samples(opened(tmp_path / "a.csv", content, sfreq=256)), eeg(4))


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
def test_pandas_numbers_for_rows_and_columns_change_nothing(tmp_path, header, index):
    rows = TABLES["brainflow"]
    assert_same(tmp_path, rows, pd.DataFrame(rows).to_csv(header=header, index=index))


def test_a_spreadsheet_s_serial_dates_are_times(tmp_path):
    head, *rows = TABLES["mind_monitor"]
    days = ((datetime.fromisoformat(row[0]) - datetime(1899, 12, 30)).total_seconds() / 86400 for row in rows)
    content = text([head, *([f"{day:.10f}", *row[1:]] for day, row in zip(days, rows, strict=True))])
    assert_same(tmp_path, TABLES["mind_monitor"], content)


def test_times_in_whole_seconds_give_the_rate_with_a_warning(tmp_path):
    recording = opened(tmp_path / "a.csv", saved_again(TABLES["mind_monitor"], date="%d.%m.%Y %H:%M:%S"))
    assert (recording.info.sfreq, len(recording.stretches)) == (256, 1)
    assert "column TimeStamp of a.csv are rounded to 1 s" in recording.info.warnings[0]
