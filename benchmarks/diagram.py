"""Drags the diagram of a synthetic day in Chromium, and measures the CPU time of a frame."""

import argparse
import shutil
import tempfile
import time
from itertools import pairwise
from pathlib import Path

from playwright.sync_api import sync_playwright

from cpmodels import Scenario, ScenarioBuilder, diagram, write_report

STATIONS, FRAMES = 30, 60
DRAG = """async ([hours, frames]) => {
  const view = drawDiagram(document.getElementById("diagram"), JSON.parse(document.getElementById("data").textContent));
  view.showTime(14.5 * 3600, hours * 3600, 0.5);
  for (let frame = 0; frame < frames; frame++) {
    view.move(frame % 20 < 10 ? 8 : -8, 0);
    await new Promise(requestAnimationFrame);
  }
  return view.scene.traces.length;
}"""


def day(trains: int) -> Scenario:
    """Stopping trains on double track, evenly spread from 05:00 to 23:00."""
    builder, names = ScenarioBuilder(), [f"Station {number + 1}" for number in range(STATIONS)]
    for name in names:
        builder.station(name, 4)
    for number, pair in enumerate(pairwise(names)):
        builder.section(*pair, 2, headway_s=60, length_km=2 + number % 3)
    for number in range(trains):
        start, way = 5 * 3600 + number * 18 * 3600 // trains, names[:: 1 if number % 2 else -1]
        stops = [(name, start + 180 * step - 30, start + 180 * step) for step, name in enumerate(way)]
        builder.train(str(1000 + number), (way[0], start), *stops[1:-1], stops[-1][:2])
    return builder.build()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trains", type=int, default=500)
    scenario = day(parser.parse_args().trains)
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report = Path(folder, "day.html")
        write_report(report, scenario)
        picture, began = diagram(scenario), time.process_time()
        picture.save(Path(folder, "day.svg"))
        print(f"report {report.stat().st_size / 1e6:.2f} MB, SVG in {time.process_time() - began:.1f} s of CPU")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-quic"])
        page, devtools = browser.new_page(viewport={"width": 1366, "height": 768}), browser.new_browser_cdp_session()
        page.goto(report.as_uri())

        def cpu_seconds() -> float:
            return sum(process["cpuTime"] for process in devtools.send("SystemInfo.getProcessInfo")["processInfo"])

        for hours in (1, 2, 4, 21):
            page.evaluate(DRAG, [hours, 10])
            cpu, began = cpu_seconds(), time.perf_counter()
            shown = page.evaluate(DRAG, [hours, FRAMES])
            rate, cpu_ms = FRAMES / (time.perf_counter() - began), 1000 * (cpu_seconds() - cpu) / FRAMES
            print(f"{hours} h, {shown} trains in view: {cpu_ms:.0f} ms of CPU a frame, {rate:.0f} frames a second")


if __name__ == "__main__":
    main()
