"""cnn_lstm's decoding, which convolves each frame once, beside decoding window by window.

Run: .venv/bin/python benchmarks/shared_frames.py
"""

from timing import cpu_seconds, print_table  # isort: skip

import sys

import numpy as np
import torch

from ictus.features.front_end import FrontEnd
from ictus.features.stretch import FRAMES_PER_SECOND
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.recurrent import ConvRecurrent
from ictus.signal.montage import load_montage
from ictus.systems.cnn_lstm import CnnLstmOptions

SECONDS = 300
TARGET, TOLERANCE = 8, 1e-5


@torch.inference_mode()
def window_by_window(network, frames):
    padded = network.padded(frames)
    windows = (
        padded[None, first : first + network.window_frames]
        for first in range(0, len(frames), FRAMES_PER_SECOND)
    )
    return np.array([network.probabilities(network(window)).item() for window in windows])


def main():
    torch.manual_seed(0)
    head = MontageInput(FrontEnd.load(load_montage("tcp22")))
    network = ConvRecurrent(head, CnnLstmOptions.load()).eval()
    frames = torch.randn(SECONDS * FRAMES_PER_SECOND, *head.shape).numpy()
    found = {}
    plain = cpu_seconds(lambda: found.update(plain=window_by_window(network, frames)), 2)
    shared = cpu_seconds(lambda: found.update(shared=network.score(frames)))
    print_table(
        ["decoding", "CPU s", "times real time", "speed-up"],
        [
            [name, spent, SECONDS / spent, plain / spent]
            for name, spent in (("window by window", plain), ("each frame once", shared))
        ],
    )
    difference = np.abs(found["plain"] - found["shared"]).max()
    print(f"The scores span {np.ptp(found['plain']):.2g}, and differ by at most {difference:.1e}.")
    return int(plain / shared < TARGET or difference > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
