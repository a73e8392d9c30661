"""Marking by eye in real Chromium, and what the other commands then make of the marks."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from classifier.model.file import save_model
from tests.classifier.simulated_cohort import RECIPE
from tests.dashboard.rig import launch, open_page
from tests.eegwatch.rig import NAMES, small_model
from tests.signals import simulate, write_edf
from tests.system.test_review import reviewing

# The model's windows are 5 s long, and it has no use for the last channel.
UNDONE, MARKED = NAMES[0], NAMES[4]


def point(page, x, y):
    """Return the place at these shares of the traces' width and height."""
    box = page.locator("#traces").bounding_box()
    return box["x"] + x * box["width"], box["y"] + y * box["height"]


def drag(page, from_x, to_x):
    page.mouse.move(*point(page, from_x, 0.5))
    page.mouse.down()
    page.mouse.move(*point(page, to_x, 0.5), steps=3)
    page.mouse.up()


def expect_saved(page, count):
    expect(page.locator("#mark-saved")).to_have_text(f"{count} saved")


def subject_means(cli):
    cli("compare", "cohort.tsv", "--recipe", "mine.toml", "--out", "compared", "--jobs", 1)
    return pd.read_csv("compared/subject_means.tsv", sep="\t", index_col="subject").drop(columns="label")


def test_what_is_marked_is_saved_reopened_and_obeyed(chromium, cli, tmp_path):
    for n in range(6):
        write_edf(tmp_path / f"s{n}.edf", simulate(30, seed=n)[:5], NAMES)
    rows = "".join(f"s{n}.edf\ts{n}\t{'ab'[n % 2]}\n" for n in range(6))
    (tmp_path / "cohort.tsv").write_text(f"file\tsubject\tlabel\n{rows}")
    (tmp_path / "mine.toml").write_text(RECIPE)
    save_model(small_model(), tmp_path / "small.model")
    file, table, before = tmp_path / "s0.edf", tmp_path / "s0.edf.marks.tsv", subject_means(cli)
    options = "--model", "small.model", "--family", "covariance"

    with launch(chromium) as browser:
        with reviewing(file, *options) as (_, http), open_page(browser, f"{http.base_url}#t=10") as page:
            expect(page.locator("#traces")).to_have_attribute("data-from", "5")
            box = page.locator("#traces").bounding_box()
            drag(page, 0.2, 0.3)
            expect_saved(page, 1)
            page.mouse.click(*point(page, 0.01, 0.8))
            expect_saved(page, 2)
            page.get_by_role("button", name="Condition").click()
            page.get_by_label("Name of the next condition").fill("eyes closed")
            drag(page, 0.6, 0.9)
            expect_saved(page, 3)
            page.get_by_label("End in seconds").fill("25")
            page.keyboard.press("Enter")
            expect(page.locator("#electrodes")).to_contain_text(f"{MARKED} marked as bad")
            assert page.locator("#traces").bounding_box() == box
            page.mouse.click(*point(page, 0.01, 0.15))
            expect_saved(page, 4)
            assert UNDONE in table.read_text()
            page.keyboard.press("Control+z")
            expect_saved(page, 3)

        channel, stretch, condition = pd.read_csv(table, sep="\t", keep_default_na=False).itertuples(False)
        assert channel == (0, 0, "BAD", MARKED)
        assert stretch == (pytest.approx(6.8, abs=0.15), pytest.approx(1.05, abs=0.1), "BAD", "")
        assert (condition.onset + condition.duration, condition.description) == (
            pytest.approx(25),
            "eyes closed",
        )

        with reviewing(file, *options) as (_, http), open_page(browser, f"{http.base_url}#t=10") as page:
            expect(page.locator("#traces")).to_have_attribute("data-from", "5")
            expect_saved(page, 3)
            page.mouse.click(*point(page, 0.7, 0.5))
            expect(page.get_by_label("Description")).to_have_value("eyes closed")
            page.get_by_role("button", name="Delete").click()
            expect_saved(page, 2)
            page.get_by_role("button", name="Undo").click()
            expect_saved(page, 3)
            saved = table.read_text()
            table.write_text(f"{saved}soon\t1\tBAD\t\n")
            expect(page.locator("#mark-problem")).to_contain_text("s0.edf.marks.tsv, line 5")
            expect(page.get_by_role("button", name="Condition")).to_be_disabled()
            table.write_text(saved)
            expect(page.get_by_role("button", name="Condition")).to_be_enabled()

    spoilt = [t for t in range(5, 31) if stretch.onset < t < stretch.onset + stretch.duration + 5]
    windows = cli("predict", file, "--model", "small.model", "--json").lines("window")
    assert [line["t_end"] for line in windows if not line["usable"]] == spoilt
    cli("features", file, "--family", "covariance", "--window", 5, "--out", "rows.csv")
    features = pd.read_csv("rows.csv")
    assert features.t_end[~features.usable].tolist() == spoilt
    for found in features[features.usable].filter(like="/"), (after := subject_means(cli)).loc[["s0"]]:
        assert found.isna().all().tolist() == [MARKED in name for name in found]
    assert after.drop("s0").equals(before.drop("s0"))
