"""The time and memory of `ictus detect` on a long recording and on one a tenth as long.

Run: .venv/bin/python benchmarks/detect.py [--hours 24] [--model exp/mono]
Without --model it trains a `mono` of the published size on simulated EEG. A day takes 1 GB of disk.
"""

from timing import ROOT, command_cost, print_table  # isort: skip

import argparse
import itertools
import multiprocessing
import subprocess
import sys
import tempfile
from pathlib import Path

SCENE_SECONDS = 720


def train_mono(work):
    def step(script, *arguments):
        subprocess.run([ROOT / script, *arguments], check=True)

    train, lang = work / "data/train", work / "data/lang"
    sizes = ["--train-patients=6", "--dev-patients=1", "--eval-patients=1", "--recordings=1"]
    (work / "simulate.conf").write_text(
        "\n".join([*sizes, "--seconds=240", "--seizures-per-hour=30"])
    )
    step("local/prepare_demo.sh", "--conf-dir", work, work / "corpus", work / "data")
    step("steps/make_feats.sh", "--nj=1", train)
    step("utils/prepare_lang.sh", train, lang)
    step("steps/train_mono.sh", "--nj=1", "--num-iters=12", train, lang, work / "mono")
    return work / "mono"


def write_recording(path, repeats):
    """One simulated scene with a seizure, over and over, at 256 Hz."""
    from ictus.corpora.simulate.head import ELECTRODES
    from ictus.corpora.simulate.scene import Patient, Scene
    from ictus.io.edf_writer import write_edf

    scene = Scene(Patient.draw("long", 0), "long", SCENE_SECONDS, 256)
    scene.add_seizures(1)
    scene.add_artifacts(1.0)
    write_edf(path, ELECTRODES, itertools.repeat(scene.signals(), repeats), scene.rate)


def measure(work, model, hours):
    path, repeats = work / "long.edf", max(1, round(hours * 3600 / SCENE_SECONDS))
    # In a process of its own, so that this one stays small.
    writer = multiprocessing.Process(target=write_recording, args=(path, repeats))
    writer.start()
    writer.join()
    command = [
        sys.executable,
        "-m",
        "ictus",
        "detect",
        "--model",
        model,
        "--out",
        work / "out",
        path,
    ]
    cost, seconds = command_cost(command), repeats * SCENE_SECONDS
    return [seconds / 3600, cost.cpu_seconds, seconds / cost.cpu_seconds, cost.peak_megabytes]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--model", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        model = arguments.model or train_mono(work)
        measure(work, model, 0)  # compiles the kernels, which happens once after installing
        rows = [measure(work, model, hours) for hours in (arguments.hours / 10, arguments.hours)]
    print_table(["hours", "CPU s", "times real time", "peak MB"], rows)


if __name__ == "__main__":
    main()
