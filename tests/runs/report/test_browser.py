"""The report in headless Chromium. A script added to a copy of the page says what it finds."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    # Chromium does not start as root with its sandbox on.
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]
PROBE = """<script>
addEventListener("load", () => {
  const page = document.documentElement;
  const found = {
    title: document.querySelector("h1").textContent,
    charts: [...document.images].map((image) => image.naturalWidth),
    fits: page.scrollWidth <= page.clientWidth,
    injected: "injected" in window,
  };
  %s
  document.body.textContent = "FOUND" + JSON.stringify(found) + "END";
});
</script>"""

pytestmark = pytest.mark.skipif(BROWSER is None, reason="Chromium is not on the PATH")


def look(path, folder, width, steps):
    copy = folder / "report.html"
    copy.write_text(path.read_text("utf-8") + PROBE % steps, "utf-8")
    options = [f"--user-data-dir={folder / 'profile'}", f"--window-size={width},900", "--dump-dom"]
    done = subprocess.run(
        [BROWSER, *FLAGS, *options, copy.as_uri()], capture_output=True, timeout=120, check=True
    )
    found = json.loads(html.unescape(re.search("FOUND({.*})END", done.stdout.decode())[1]))
    assert len(found["charts"]) >= 6 and min(found["charts"]) > 0
    assert found["fits"] and not found["injected"]
    return found


def test_the_forecast_is_on_the_first_screen_and_the_network_is_drawn(river, awkward, tmp_path):
    steps = """
      found.forecastEnds = document.images[0].getBoundingClientRect().bottom;
      const network = document.getElementById("network");
      found.leftmost = network.querySelector("span").getBoundingClientRect().left;
      found.colours = [...network.querySelectorAll("line")].map((p) => getComputedStyle(p).stroke);
    """
    found = look(river[1], tmp_path, 1100, steps)
    assert found["title"] == f"Forecast of {awkward}"
    assert found["forecastEnds"] < 800
    assert found["leftmost"] >= 0
    assert set() < set(found["colours"]) <= {"rgb(0, 114, 178)", "rgb(213, 94, 0)"}


def test_series_can_be_sorted_and_found_in_a_narrow_window(shops, tmp_path):
    steps = """
      const table = document.getElementById("series-table");
      const shown = (column) => [...table.tBodies[0].rows]
        .filter((row) => row.offsetHeight).map((row) => row.cells[column].textContent);
      table.rows[0].cells[2].click();
      found.byValue = shown(2);
      table.rows[0].cells[0].click();
      const box = document.querySelector("input");
      box.value = "SHOP";
      box.dispatchEvent(new Event("input"));
      found.shops = shown(0);
      found.shrunk = Math.min(...[...document.images].map((it) => it.width / it.naturalWidth));
    """
    found = look(shops[1], tmp_path, 500, steps)
    values = [float(text.replace(",", "")) for text in found["byValue"]]
    assert len(values) == 4 and values == sorted(values)
    assert found["shops"] == ["shop 2", "shop 10"]
    assert found["shrunk"] > 0.8  # or the charts' text could not be read
