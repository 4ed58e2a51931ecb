"""Opens a report in headless Chromium, works its 3-D view, and prints what it saw as JSON."""

import json
import re
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

from playwright.sync_api import Page, sync_playwright

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    # WebGL in software, for machines without a graphics card.
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
]

# Counts the canvas's coloured pixels, and those that changed since the last call.
PIXELS = """async () => {
  for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
  const canvas = document.querySelector("canvas");
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const now = new Uint32Array(copy.getImageData(0, 0, canvas.width, canvas.height).data.buffer);
  const changed = now.filter((pixel, i) => pixel !== window.before?.[i]).length;
  window.before = now;
  const coloured = now.filter((pixel) => Math.abs((pixel & 255) - ((pixel >> 16) & 255)) > 30);
  return { coloured: coloured.length, changed };
}"""

SLICES = """() => Promise.all([...document.querySelectorAll("svg image")].map(async (element) => {
  const image = Object.assign(new Image(), { src: element.href.baseVal });
  await image.decode();
  const copy = new OffscreenCanvas(image.width, image.height).getContext("2d");
  copy.drawImage(image, 0, 0);
  const pixels = new Uint32Array(copy.getImageData(0, 0, image.width, image.height).data.buffer);
  const first_row_is_lowest = element.getScreenCTM().d < 0;
  return { size: [image.width, image.height], pixels: [...pixels], first_row_is_lowest };
}))"""

FIRST_FIGURE = 'document.querySelector("figure")?.getBoundingClientRect().top'


def open_last_rock(page: Page) -> dict[str, object]:
    """What a click on the last rock with a 3-D view shows, and where its link to that leads."""
    rock = page.locator(".rock:has(a[data-volume])").last
    rock.locator("summary").first.click()
    rock.locator("a[data-volume]").first.click()
    return {"text": rock.inner_text(), "volume": page.locator("#volume").input_value()}


def work_the_view(page: Page) -> dict[str, object]:
    """The pixel counts at first, and after each thing that a user does."""
    page.locator("#about", has_text=re.compile("Pores:|Streamlines:")).wait_for()
    seen: dict[str, object] = {"first": page.evaluate(PIXELS), "idle": page.evaluate(PIXELS)}
    seen["axes"] = page.locator("#stage span").all_inner_texts()
    page.locator("canvas").hover(position={"x": 200, "y": 200})
    page.mouse.down()
    page.locator("canvas").hover(position={"x": 320, "y": 230})
    page.mouse.up()
    seen["rotated"] = page.evaluate(PIXELS)
    page.locator("#cut").fill("0.15")
    seen["cut"] = page.evaluate(PIXELS)
    if page.locator("#cells").is_enabled():
        page.locator("#cells").uncheck()
    seen["network"] = page.evaluate(PIXELS)
    if page.locator("#network").is_visible():
        page.locator("#network").uncheck()
    seen["nothing"] = page.evaluate(PIXELS)
    return seen


def browse(report: Path) -> dict[str, object]:
    problems: list[str] = []
    requests: list[str] = []
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium") or sys.exit("chromium is not on the PATH")
        page = playwright.chromium.launch(executable_path=chromium, args=FLAGS).new_page()
        page.set_default_timeout(180_000)
        page.set_viewport_size({"width": 390, "height": 800})
        page.on("console", lambda m: problems.append(m.text) if m.type == "error" else None)
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        seen: dict[str, object] = {
            "first_figure": page.evaluate(FIRST_FIGURE),
            "view": work_the_view(page) if page.locator("canvas").count() else None,
            "text": page.inner_text("body"),
            "slices": page.evaluate(SLICES),
            "rock": open_last_rock(page) if page.locator(".rock").count() else None,
            "overflow": page.evaluate("document.documentElement.scrollWidth - innerWidth"),
        }
        background = "getComputedStyle(document.body).backgroundColor"
        seen["light"] = page.evaluate(background)
        page.emulate_media(color_scheme="dark")
        seen["dark"] = page.evaluate(background)
    others = [url for url in requests if url != report.as_uri() and not url.startswith("data:")]
    return seen | {"problems": problems, "requests": others}


def main() -> None:
    report = Path(sys.argv[1]).resolve()
    plots = report.parent / "plots"
    # The parser refuses a file that is not well-formed.
    texts = {
        str(path.relative_to(plots)): list(ElementTree.parse(path).getroot().itertext())
        for path in plots.rglob("*.svg")
    }
    json.dump(browse(report) | {"plots": texts}, sys.stdout)


if __name__ == "__main__":
    main()
