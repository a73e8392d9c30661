"""Crops a page to some of its elements, and saves that in docs/pictures."""

import io
import tempfile

from PIL import Image

from tests.conftest import ROOT

FOLDER = ROOT / "docs" / "pictures"
MARGIN = 8
_BOX = """(element) => {
    const { left, top, right, bottom } = element.getBoundingClientRect();
    return [left + scrollX, top + scrollY, right + scrollX, bottom + scrollY];
}"""


def take(page, name, *selectors):
    """Save the box around the first match of each selector, or else the whole page."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    image = Image.open(io.BytesIO(page.screenshot(full_page=True, animations="disabled"))).convert("RGB")
    boxes = [page.locator(each).first.evaluate(_BOX) for each in selectors or ["body"]]
    lefts, tops, rights, bottoms = zip(*boxes, strict=True)
    left, right = max(min(lefts) - MARGIN, 0), min(max(rights) + MARGIN, image.width)
    top, bottom = max(min(tops) - MARGIN, 0), min(max(bottoms) + MARGIN, image.height)
    for text in page.get_by_text(tempfile.gettempdir()).all():
        _, begins, _, ends = text.evaluate(_BOX)
        assert ends <= top or begins >= bottom, f"{name} would show a path: {text.inner_text()}"
    image = image.crop((left, top, right, bottom))
    FOLDER.mkdir(exist_ok=True)
    path = FOLDER / f"{name}.png"
    # Coverage keeps the rare colours, and k-means brings the large plain areas back to their own.
    image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(path, optimize=True)
    print(f"{path.name}: {image.width} x {image.height}, {path.stat().st_size // 1000} kB", flush=True)
