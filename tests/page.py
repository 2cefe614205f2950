"""Opens the page of `--html` in a headless browser, in a narrow and a wide window.

Usage: python tests/page.py PAGERANK
Needs playwright, and `chromium` on the PATH.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

HOSTILE = "<img src=x onerror=document.title='run'>" + "w" * 300

with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
    page = Path(folder, "page.html")
    links = "".join(f"{node}\t{HOSTILE if node % 3 else node // 2}\n" for node in range(500))
    command = [sys.argv[1], "-q", "-", "--html", page]
    subprocess.run(command, input=links, text=True, stdout=subprocess.DEVNULL, check=True)
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    for width in [320, 1200]:
        tab, requests = browser.new_page(viewport={"width": width, "height": 800}), []
        tab.on("request", lambda request, requests=requests: requests.append(request.url))
        tab.goto(page.as_uri())
        bars = tab.locator("#ranking .bar").evaluate_all("all => all.map(bar => bar.offsetWidth)")
        assert requests == [page.as_uri()], "the page loaded another file"
        assert HOSTILE[:60] in tab.inner_text("main") and tab.title() == "PageRank", "a name was run as HTML"
        assert tab.evaluate("document.documentElement.scrollWidth") <= width, "the page scrolls sideways"
        table_width, main_width = (tab.locator(name).bounding_box()["width"] for name in ("#ranking", "main"))
        assert table_width == main_width > 0.85 * width, "the ranking does not have the full width"
        assert len(bars) == 20 and bars[0] > 80, f"bars are missing or too short: {bars}"
        assert bars == sorted(bars, reverse=True) and bars[-1] < bars[0], f"the bars do not shorten: {bars}"
        assert tab.locator("svg rect").count() > 1 and tab.locator("polyline").is_visible(), (
            "a chart is missing"
        )
print("the page passed")
