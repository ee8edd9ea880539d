"""What the tests of signal quality leave out of real EEG, and what they cost.

Usage: benchmarks/quality.py FOLDER...   Labels are taken from the .csv_bi beside each EDF.
"""

import sys
import time
from collections import defaultdict
from pathlib import Path

from ictus.io.spans import Span, joined, shared, total
from ictus.signal.montage import load_montage
from ictus.signal.quality import find_faults
from ictus.signal.recording import open_recording


def seizures(path: Path) -> list[Span]:
    labels = path.with_suffix(".csv_bi")
    rows = [line.split(",") for line in labels.read_text().splitlines()] if labels.exists() else []
    return joined((float(row[1]), float(row[2])) for row in rows if row[3:4] == ["seiz"])


def survey(folder: Path) -> None:
    lost: dict[str, float] = defaultdict(float)
    lost_in_seizures: dict[str, float] = defaultdict(float)
    seconds = cpu = whole = in_seizures = 0.0
    for path in sorted(folder.rglob("*.edf")):
        recording, spans = open_recording(path, load_montage()), seizures(path)
        began = time.process_time()
        faults = find_faults(recording)
        cpu += time.process_time() - began
        seconds += recording.duration
        whole += recording.duration * len(recording.channels)
        in_seizures += total(spans) * len(recording.channels)
        for fault in faults:
            lost[fault.reason] += fault.stop - fault.start
            lost_in_seizures[fault.reason] += total(shared([fault[:2]], spans))
    print(f"{folder}: {seconds / 3600:.2f} h at {seconds / cpu:,.0f} times real time")
    for reason, amount in sorted(lost.items()):
        share = lost_in_seizures[reason] / max(in_seizures, 1)
        print(f"  {reason:15}{amount / whole:8.3%} of channel time,{share:8.3%} of seizures'")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        survey(Path(name))
