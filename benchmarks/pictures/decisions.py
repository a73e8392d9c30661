"""The shipped model's decision: on the page, in the report and for several rooms."""

from playwright.sync_api import expect

from benchmarks.pictures.camera import take
from benchmarks.pictures.driving import dashboard, eegwatch, play_until, report
from benchmarks.pictures.recordings import span
from tests.signals import CH_NAMES, simulate, write_edf


def one_subject(browser):
    with dashboard(browser, "demo") as (run, page):
        play_until(run, page, 78)
        take(page, "decision")
    eegwatch("report", run.session(), "--out", "report.html")
    with report(browser, "report.html") as page:
        take(page, "session-report", "header", ".subject figure")


def several_rooms(browser):
    loose = simulate(150, seed=2)
    loose[CH_NAMES.index("O1"), span(15, 150)] = 0
    rooms = {"north": simulate(150), "south": simulate(150, "schizophrenia", seed=1), "annex": loose}
    files = [write_edf(f"{name}.edf", data) for name, data in rooms.items()]
    with dashboard(browser, "run", *files, "--family", "covariance") as (run, page):
        play_until(run, page, 75)
        expect(page.locator("#overview .tile")).to_have_count(len(files))
        take(page, "overview", "#overview .tile", "#overview .tile >> nth=-1")
