"""The pages in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from reports.simulated import FOREIGN, HOSTILE, records_of, rewritten, stored, towered_line

import faultcli
from faultcli.reports import page

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no chromium on PATH")

# The pages allow no script but their own, so they are measured from a page around them.
PROBE = """<!DOCTYPE html><meta charset="utf-8"><pre></pre>
<iframe src="event.html" width="1000" height="700"></iframe>
<iframe src="event.html" width="380" height="700"></iframe>
<iframe src="index.html" width="1000" height="700"></iframe>
<script>
onload = () => {
  const [wide, narrow, index] = [0, 1, 2].map((k) => frames[k].document);
  const all = (root, selector) => [...root.querySelectorAll(selector)];
  const box = (node) => node.getBoundingClientRect();
  const outside = (a, b) => Math.max(b.left - a.left, a.right - b.right, b.top - a.top, a.bottom - b.bottom) > 2;
  const shown = () => all(index, ".listing a").filter((row) => box(row).height).map((row) => row.getAttribute("href"));
  const before = shown(), filter = index.querySelector("input");
  filter.value = "южная NO fault";
  filter.dispatchEvent(new Event("input"));
  document.querySelector("pre").textContent = JSON.stringify({
    answer_bottom: box(wide.querySelector(".interval")).bottom,
    figure_heights: all(wide, "svg").map((svg) => box(svg).height),
    clipped: all(wide, "svg text").filter((t) => outside(box(t), box(t.ownerSVGElement))).map((t) => t.textContent),
    overflow: [wide, narrow, index].map((d) => d.documentElement.scrollWidth - d.documentElement.clientWidth),
    injected: [wide, index].flatMap((d) => all(d, "#x")).length,
    fetched: frames[0].performance.getEntriesByType("resource").length,
    figure_text: all(wide, "svg text").map((t) => t.textContent),
    header: wide.querySelector("header").innerText,
    before, after: shown(),
  });
};
</script>"""


def chromium(folder, name, *flags):
    quiet = ["--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
    root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [CHROMIUM, "--headless", "--disable-gpu", "--disable-quic", f"--user-data-dir={folder / 'profile'}"]
    command += [*quiet, *root, *flags, (folder / name).as_uri()]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    model = towered_line(folder, "GH", {"G": HOSTILE, "H": FOREIGN})
    records = [rewritten(path, status=lambda time: {HOSTILE: time > 0.08}) for path in records_of(model, folder)]
    (event,) = faultcli.locate(records, model)
    quiet = replace(event, status="no_fault", message=HOSTILE, faults=())
    pages = {
        "event.html": page.event_page(replace(event, warnings=(HOSTILE, "long" * 100))),
        "index.html": page.index_page([(stored(event), "event.html"), (quiet, "quiet.html")]),
        "probe.html": PROBE,
    }
    for name, text in pages.items():
        (folder / name).write_text(text, "utf-8")
    return folder


@pytest.fixture(scope="module")
def seen(folder):
    dom = chromium(folder, "probe.html", "--allow-file-access-from-files", "--dump-dom")
    return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom)[1]))


def test_the_answer_is_on_the_first_screen_and_everything_fits(seen):
    assert 0 < seen["answer_bottom"] < 300
    assert len(seen["figure_heights"]) == 10 and min(seen["figure_heights"]) > 80
    assert (seen["clipped"], seen["overflow"], seen["fetched"]) == ([], [0, 0, 0], 0)


def test_names_stay_text(seen):
    assert seen["injected"] == 0
    for name in (HOSTILE, FOREIGN):
        assert name in seen["header"] and f"{name}: voltages" in seen["figure_text"]


def test_the_index_filters(seen):
    assert (seen["before"], seen["after"]) == (["event.html", "quiet.html"], ["quiet.html"])


def test_it_prints_on_a_few_sheets(folder):
    chromium(folder, "event.html", f"--print-to-pdf={folder / 'event.pdf'}")
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", (folder / "event.pdf").read_bytes())) <= 5
