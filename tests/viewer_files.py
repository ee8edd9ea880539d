"""A recording of known content, and a detector's output for it."""

import numpy as np

from edf_bytes import ELECTRODES, edf_bytes, sine, stamps, trace
from ictus.io.annotations import write_detections
from ictus.io.events import Annotation, Event

RATE = 250
PATIENT = "4711 F 02-MAY-1951 Haagse_Harry"


def write_known(path, onsets=range(60)):
    """From 23:59:30. FP1 has 50 uV at 2 Hz, O1 a pulse of -100 uV at 3 s, and O2 is flat.

    The others have faint noise. ECG is 1 mV at 5 Hz, at twice the rate; SpO2 is at 1 Hz.
    """
    seconds = len(onsets)
    signals = np.random.default_rng(0).normal(0, 1, (len(ELECTRODES), seconds * RATE))
    signals[ELECTRODES.index("FP1")] = sine(2, seconds, amplitude=50)
    signals[ELECTRODES.index("F7")] = signals[ELECTRODES.index("O2")] = 0
    signals[ELECTRODES.index("T6")] = 0
    signals[ELECTRODES.index("O1"), 3 * RATE : 3 * RATE + 25] -= 100
    traces = [trace(f"EEG {n}-REF", row) for n, row in zip(ELECTRODES, signals, strict=True)]
    traces.append(trace("ECG", sine(5, seconds, 500), 500, unit="mV", physical=(-32, 32)))
    traces.append(trace("SpO2", 90 + np.arange(seconds) % 8, 1, unit="%"))
    notes = stamps(onsets)
    notes[1] += b"+1.5\x14<b>eyes</b> closed\x14\0"
    content = edf_bytes(
        traces, notes=notes, marker="EDF+D", clock="01.02.0323.59.30", patient=PATIENT
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def write_found(folder, name, spans, seconds=60):
    write_detections(
        folder / f"{name}.csv_bi", Annotation(name, seconds, tuple(Event(*s) for s in spans))
    )
    scores = [0.9 if any(a <= k < b for a, b in spans) else 0.1 for k in range(seconds)]
    rows = "".join(f"{k},{score}\n" for k, score in enumerate(scores))
    (folder / f"{name}_scores.csv").write_text("onset,score\n" + rows)
    return folder
