"""How quickly `ictus view` shows a long recording, in Chromium, and in how much memory.

Run: .venv/bin/python benchmarks/viewer.py [--hours 24]
The EEG is simulated: 22 channels at 256 Hz as EDF+. A day takes 1 GB of disk. Linux only.
"""

from timing import ROOT, print_table  # isort: skip

import argparse
import itertools
import os
import re
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

sys.path.insert(0, str(ROOT / "tests"))

from browser import start_chromium
from ictus.corpora.simulate.head import ELECTRODES
from ictus.corpora.simulate.scene import Patient, Scene
from ictus.io.edf_writer import write_edf
from viewer_reader import Reader, viewing

SCENE_SECONDS = 720
TURNS = 30
# From the key, or the click on a trend, until the frame that holds the whole new page is done.
TURN = """
    const [time, done] = arguments, began = performance.now();
    const finish = () => setTimeout(() => done(performance.now() - began));
    document.getElementById("traces").addEventListener("drawn", finish, { once: true });
    if (time === null) document.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight" }));
    else import(new URL("static/navigation.js", location)).then(({ show }) => show(time));
"""
FIRST_DRAWING = """
    window.firstDrawn = new Promise((resolve) => {
        addEventListener("drawn", () => resolve(Date.now() / 1000), true);
    });
"""


def write_recording(path, repeats):
    scene = Scene(Patient.draw("long", 0), "long", SCENE_SECONDS, 256)
    scene.add_seizures(1)
    scene.add_artifacts(1.0)
    signals = scene.signals()
    labels = [*ELECTRODES, "ECG"][:22]
    beats = np.exp(-(((np.arange(signals.shape[1]) / 256 % 0.8 - 0.4) / 0.015) ** 2)) * 800
    write_edf(path, labels, itertools.repeat(np.vstack([signals, beats])[:22], repeats), 256)


def cpu_used():
    """Seconds so far, of all the processes that this one started: the server and the browser."""
    parents, ticks = {}, {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            pid = int(path.parent.name)
            parents[pid], ticks[pid] = int(fields[1]), int(fields[11]) + int(fields[12])

    def is_ours(pid):
        return pid in parents and (parents[pid] == os.getpid() or is_ours(parents[pid]))

    return sum(ticks[pid] for pid in filter(is_ours, ticks)) / os.sysconf("SC_CLK_TCK")


def turn(reader, when=None):
    """Milliseconds until the next page shows or, given a time, the page there."""
    taken = reader.driver.execute_async_script(TURN, when)
    time.sleep(0.2)
    return taken


def timing_row(name, taken, cpu=""):
    return [f"{name}, ms", np.median(taken), np.percentile(taken, 95), cpu]


def measure(reader, path, end):
    driver, rng = reader.driver, np.random.default_rng(0)
    driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": FIRST_DRAWING})
    driver.get("about:blank")
    time.sleep(5)  # the browser has just started
    began, cpu = time.time(), cpu_used()
    with viewing(path.parent, path, "--montage", "tcp22") as server:
        driver.get(server.address)
        drawn = driver.execute_async_script("window.firstDrawn.then(arguments[0])")
        rows = [["first page, from the command's start, s", drawn - began, "", cpu_used() - cpu]]
        pages, jumps, filled = [], [], None
        reader.settle()
        while not (survey := reader.ask("[state.survey?.done, state.survey?.progress]"))[0]:
            filled = filled or ("judging" in (survey[1] or "") and time.time() - began)
            jumps.append(turn(reader, rng.uniform(0, 0.9 * end)))
            pages.append(turn(reader))
        judged = time.time() - began
        if pages:
            rows.append(timing_row("next page, while the trends fill in", pages))
            rows.append(timing_row("jump, while the trends fill in", jumps))
        for name, times in (("next page", [None] * TURNS), ("jump", rng.uniform(0, end, TURNS))):
            cpu = cpu_used()
            taken = [turn(reader, when) for when in times]
            rows.append(timing_row(name, taken, 1000 * (cpu_used() - cpu) / TURNS))
        status = Path(f"/proc/{server.pid}/status").read_text()
        peak = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1000
        heap = reader.ask("performance.memory.totalJSHeapSize") / 1e6
    return [
        *rows,
        ["trends complete, s", filled or judged, "", ""],
        ["signal quality complete, s", judged, "", ""],
        ["the server's peak memory, MB", peak, "", ""],
        ["the page's script memory, MB", heap, "", ""],
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--recording", type=Path, help="keep the simulated file here, and reuse it")
    arguments = parser.parse_args()
    repeats = max(1, round(arguments.hours * 3600 / SCENE_SECONDS))
    with tempfile.TemporaryDirectory() as folder:
        path = arguments.recording or Path(folder, "long.edf")
        if not path.exists():
            write_recording(path, repeats)
        with start_chromium(Path(folder, "profile")) or sys.exit("needs Chromium") as driver:
            driver.set_window_size(1600, 1000)
            rows = measure(Reader(driver), path, repeats * SCENE_SECONDS)
    print_table(["", "median", "95th percentile", "CPU, server and browser"], rows)
    print(f"The load was {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores.")


if __name__ == "__main__":
    main()
