from datetime import date, timedelta

import numpy as np
import pytest

from classifier.cohort.checks import warn_of_unread
from classifier.cohort.columns import read_column
from classifier.cohort.covariates import assess
from classifier.cohort.forms import CohortRow

LABELS = np.arange(20) % 2
DAYS = [date(2023, 3, 5) + timedelta(days=i + 60 * int(label)) for i, label in enumerate(LABELS)]
FORMS = [
    "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d. %m. %Y", "%d-%m-%Y",
    "%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%d-%b-%y", "%d%b%Y", "%d %B %Y", "%B %d, %Y", "%A, %B %dth, %Y",
    "%a %d %b %Y",
    "%d/%m/%Y 14:05", "%m/%d/%Y 2:05:00 PM", "%Y-%m-%dT14:05:00.5+01:00", "%Y%m%dT140500", "%Y年%m月%d日",
]  # fmt: skip


def spelt(form):
    return [day.strftime(form) for day in DAYS]


@pytest.mark.parametrize("form", FORMS)
def test_a_date_is_read_in_any_spelling(form):
    (days,) = read_column(spelt(form)).readings
    assert days.tolist() == [day.toordinal() for day in DAYS]


@pytest.mark.parametrize(
    "values",
    [
        spelt("%b-%y"),
        spelt("%m/%Y"),
        spelt("%y-%m-%d"),
        spelt("%Y%m%d"),
        [text.replace("March", "März").replace("May", "Mai") for text in spelt("%d. %B %Y")],
        [day.strftime("%Y-%m-%d" if day.day < 13 else "%d/%m/%Y") for day in DAYS],
        [f"{1 + i // 2}/{3 + label}/2023" for i, label in enumerate(LABELS)],
        [f"{3 + label}/{1 + i // 2}/2023" for i, label in enumerate(LABELS)],
        ["spring", *spelt("%d/%m/%Y")[1:]],
        [f"{9 + 5 * label}:{10 + i}" for i, label in enumerate(LABELS)],
        [f"{20 + i + 30 * label} years" for i, label in enumerate(LABELS)],
        ["forty", *(f"{20 + i + 30 * label}" for i, label in enumerate(LABELS) if i)],
    ],
    ids=lambda values: values[0],
)
def test_no_spelling_hides_a_confound(values):
    found = assess(values, LABELS)
    assert (found.auc, found.predicts_label) == (1, True)


@pytest.mark.parametrize(
    "word", ["unknown", "Missing", "NA", "n.a.", "N/K", "null", "<NA>", "#VALUE!", ".", "--", "not recorded"]
)
def test_a_word_for_unknown_is_an_empty_cell(word):
    found = read_column(["31", word, "40"])
    assert (found.kind, found.strays) == ("number", ())
    np.testing.assert_equal(found.readings, [[31, np.nan, 40]])


@pytest.mark.parametrize("values", [["18-25", "26-35", "36-50"], ["1a", "2b", "3c"], ["none", "low", "+"]])
def test_ranges_and_codes_are_categories(values):
    assert read_column(values).kind == "category"


def test_what_cannot_be_read_is_named():
    def warnings(values):
        return warn_of_unread([CohortRow(None, str(i), "a", "", (("x", v),)) for i, v in enumerate(values)])

    assert "holds dates, but also spring" in warnings(["spring", *spelt("%d/%m/%Y")])[0]
    assert "13 lipca 2023 is not understood" in warnings([f"{13 + i} lipca 2023" for i in range(9)])[0]
    assert warnings(spelt("%d/%m/%Y")) == warnings([f"note {i}" for i in range(9)]) == []
