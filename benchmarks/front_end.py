"""Reading EDF beside pyedflib, and LFCC beside python_speech_features.

Run: .venv/bin/python benchmarks/front_end.py
"""

from timing import cpu_seconds, print_table  # isort: skip

import tempfile
from pathlib import Path

import numpy as np
import pyedflib
import python_speech_features as speech

from ictus.features.compute import stretches_of
from ictus.features.front_end import FrontEnd
from ictus.features.lfcc import Lfcc
from ictus.io.edf import EdfFile
from ictus.io.edf_writer import write_edf
from ictus.signal.montage import load_montage
from ictus.signal.recording import open_recording

SECONDS = 1800
FRONT_END = FrontEnd.load(load_montage("tcp22"))
LABELS = [*load_montage("referential").channels, "A1", "A2"]


def read_ours(path):
    return EdfFile(path).read(range(len(LABELS)), 0, 0, SECONDS * 256)


def read_theirs(path):
    with pyedflib.EdfReader(str(path)) as reader:
        return [reader.readSignal(index) for index in range(len(LABELS))]


def lfcc_ours(signals):
    lfcc = Lfcc(FRONT_END.options)
    for samples in signals:
        lfcc(samples)


def lfcc_theirs(signals):
    """The same sizes; below 40 Hz its mel scale is all but linear.

    It is spared the derivatives, which it takes in a slow loop over frames.
    """
    for samples in signals:
        speech.mfcc(samples, 250, 0.2, 0.1, 9, 20, 256, 0, 40, 0, 0, winfunc=np.hamming)


def whole_front_end(path):
    for _ in stretches_of(open_recording(path, FRONT_END.montage), FRONT_END):
        pass


def main():
    def hourly(work, argument):
        return cpu_seconds(lambda: work(argument)) * 3600 / SECONDS

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "noise.edf")
        noise = np.random.default_rng(0).standard_normal((len(LABELS), SECONDS * 256), np.float32)
        write_edf(path, LABELS, 30 * noise, 256)
        signals = open_recording(path, FRONT_END.montage).read(0, SECONDS, 250)
        rows = []
        for step, ours, peer, theirs, argument in [
            ("read 21 signals", read_ours, "pyedflib", read_theirs, path),
            ("LFCC of 22 channels", lfcc_ours, "python_speech_features", lfcc_theirs, signals),
        ]:
            own, other = hourly(ours, argument), hourly(theirs, argument)
            rows.append([step, own, peer, other, other / own])
        rows.append(["EDF to features and mask", hourly(whole_front_end, path), "", "", ""])
    print_table(["step", "CPU s an hour", "peer", "peer's CPU s", "times faster"], rows)


if __name__ == "__main__":
    main()
