"""A cohort's table that has been through a spreadsheet gives the same cohort, or says why not."""

import csv
from datetime import date, timedelta

import pytest

from classifier.cohort.columns import read_column
from classifier.cohort.labelled import load_cohort
from streamer.errors import InputError
from tests.classifier.cohort.test_cohort import by_name, listed


def saved(folder, separator=",", mark=".", form="%Y-%m-%d", title=None, quoting=csv.QUOTE_MINIMAL):
    rows = [*([[title, "", "", "", ""]] if title else []), ["file", "subject", "label", "age", "visit"]]
    for n in range(20):
        (folder / f"{n}.edf").touch()
        age, day = str(20.25 + 1.5 * n).replace(".", mark), date(2023, 3, 5) + timedelta(n + 60 * (n % 2))
        rows.append([f"{n}.edf", f"p{n}", ("healthy", "ill")[n % 2], age, day.strftime(form)])
    with (folder / "cohort.csv").open("w", newline="") as file:
        if quoting == csv.QUOTE_NONE:
            file.writelines(separator.join(row) + "\n" for row in rows)
        else:
            csv.writer(file, delimiter=separator, quoting=quoting).writerows(rows)
    cohort = load_cohort(folder, opener=by_name)
    columns = [read_column(cohort.column(name, "--by")).readings for name in ("age", "visit")]
    # The checks quote values as the table spells them, so only their figures are compared.
    checks = {name: (each.kind, each.auc, each.p) for name, each in cohort.covariates.items()}
    return listed(cohort), checks, len(cohort.warnings), [one.tolist() for (one,) in columns]


@pytest.mark.parametrize("title", [None, "Study 7; file, subject and label"])
@pytest.mark.parametrize(
    ("separator", "mark", "form"),
    [(";", ",", "%d.%m.%Y"), (",", ",", "%m/%d/%y"), ("\t", ".", "%d-%b-%y"), (",", ".", "%B %d, %Y")],
)
def test_the_rows_their_columns_and_the_checks_are_the_same(tmp_path, separator, mark, form, title):
    first = saved(tmp_path)
    assert first[1]["visit"][1] == 1
    assert saved(tmp_path, separator, mark, form, title) == first


def test_bare_decimal_commas_between_commas_are_named(tmp_path):
    with pytest.raises(InputError, match=r"line 2: 6 values under 5 column names\. Put quotes"):
        saved(tmp_path, mark=",", quoting=csv.QUOTE_NONE)
