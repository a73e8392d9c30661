"""Recordings under review: a moment, marks made with the mouse, and evoked averages."""

import re

import numpy as np
from playwright.sync_api import expect

from benchmarks.pictures.camera import take
from benchmarks.pictures.driving import dashboard, show
from benchmarks.pictures.recordings import add_noise, span
from streamer.montage.positions import position
from tests.dashboard.rig import wait_for_windows
from tests.signals import CH_NAMES, SFREQ, simulate, write_edf


def drag(page, from_x, to_x, y=0.5):
    """Drag over the traces, between these shares of their width."""
    box = page.locator("#traces").bounding_box()
    page.mouse.move(box["x"] + from_x * box["width"], box["y"] + y * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + to_x * box["width"], box["y"] + y * box["height"], steps=3)
    page.mouse.up()
    page.mouse.move(0, 0)


def go_to(page, t):
    page.locator("#position").fill(str(t))
    page.locator("#position").blur()
    expect(page.locator("#traces")).to_have_attribute("data-from", str(t - 5))


def marks(browser):
    data = simulate(120, "schizophrenia")
    add_noise(data[:, span(87, 88.5)], 25)
    write_edf("s02.edf", data, markers=[(20, "eyes closed"), (62, "door opens")])
    with dashboard(browser, "review", "s02.edf", "--family", "covariance", height=780) as (_, page):
        wait_for_windows(page, 111)
        go_to(page, 60)
        take(page, "review")
        go_to(page, 90)
        page.locator("#full").click()
        page.set_viewport_size({"width": 1000, "height": 640})
        page.locator("#mark-tool [value=condition]").click()
        page.locator("#mark-condition").fill("counting")
        drag(page, 0.6, 0.92)
        expect(page.locator("#mark-saved")).to_contain_text("1")
        page.locator("#mark-tool [value=bad]").click()
        drag(page, 0.22, 0.4)
        expect(page.locator("#mark-saved")).to_contain_text("2")
        take(page, "marking", "#signal")


def averages(browser):
    """Every fourth tone is a target, and evokes a late wave over Pz."""
    data, t = simulate(300), np.arange(SFREQ) / SFREQ

    def wave(site, at_s, width_s, height_uv):
        distances = np.linalg.norm(np.subtract([*map(position, CH_NAMES)], position(site)), axis=1)
        return height_uv * np.outer(np.exp(-(distances**2)), np.exp(-(((t - at_s) / width_s) ** 2)))

    onsets = 2 + 1.25 * np.arange(236)
    markers = [(onset_s, "standard" if n % 4 else "target") for n, onset_s in enumerate(onsets)]
    for onset_s, tone in markers:
        late_uv = 18 if tone == "target" else 2
        data[:, span(onset_s, onset_s + 1)] += wave("Cz", 0.1, 0.03, -8) + wave("Pz", 0.35, 0.09, late_uv)
    write_edf("tones.edf", data, markers=markers)
    arguments = "review", "tones.edf", "--family", "covariance", "--model", "none"
    with dashboard(browser, *arguments) as (_, page):
        show(page, "evoked", "#averages > figure")
        for name, value in {"marker": "target", "beside": "standard", "channel": "Pz"}.items():
            page.locator(f"#evoked-settings [name={name}]").select_option(value)
        expect(page.locator("#averages > figure")).to_contain_text([re.compile("target.*59"), "177"])
        take(page, "evoked", "#evoked")
