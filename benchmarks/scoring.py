"""Scoring at the scale of a TUSZ split, and the trends of a day-long recording.

python benchmarks/scoring.py
"""

import sys
import tempfile
from pathlib import Path

from timing import command_cost, cpu_seconds, print_table

# isort: split
import numpy as np
from timescoring.annotations import Annotation as Mask
from timescoring.scoring import EventScoring, SampleScoring

from ictus import Annotation, Event, write_annotation
from ictus.report.trends import Trends
from ictus.scoring.szcore import szcore
from ictus.signal.montage import load_montage

FILES, SECONDS = 1000, 612  # 170 h


def random_spans(rng, count):
    edges = np.sort(rng.choice(100 * SECONDS, 2 * count, replace=False)) / 100
    return [(start, min(stop, start + 90)) for start, stop in edges.reshape(-1, 2).tolist()]


def write_corpus(root, rng):
    """0.7 seizures and 3 detections a file, 50 patients, and a score for each second."""
    sides = []
    for number in range(FILES):
        name = f"p{number % 50}_s{number}_t000"
        sides.append([random_spans(rng, rng.poisson(mean)) for mean in (0.7, 3)])
        for folder, spans in zip(("ref", "hyp"), sides[-1], strict=True):
            events = tuple(Event(*span) for span in spans)
            write_annotation(root / folder / f"{name}.csv_bi", Annotation(name, SECONDS, events))
        rows = (f"{second},{score:.6f}\n" for second, score in enumerate(rng.random(SECONDS)))
        (root / "hyp" / f"{name}_scores.csv").write_text("onset,score\n" + "".join(rows))
    return sides


def with_timescoring(sides):
    for pair in sides:
        masks = [Mask(spans, 10, 10 * SECONDS) for spans in pair]
        EventScoring(*masks)
        SampleScoring(*masks)


def trends_of_a_day(signal, channels):
    trends = Trends(channels, 86400)
    for start in range(0, 86400, 1800):
        trends.add(start, signal, 250)
    trends.for_page()


def main():
    rng, rows = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        sides = write_corpus(root, rng)
        command = [sys.executable, "-m", "ictus", "score", root / "ref", root / "hyp", "--json"]
        for work, options in (
            ("ictus score, all metrics, with start-up", []),
            ("with patients and intervals", ["--per-patient"]),
            ("with AUROC and a sweep of every threshold", ["--sweep"]),
        ):
            rows.append((work, min(command_cost(command + options).cpu_seconds for _ in range(3))))
    ours = cpu_seconds(lambda: [szcore(*pair, SECONDS, exact=True) for pair in sides])
    theirs = cpu_seconds(lambda: with_timescoring(sides))
    rows += [("SzCORE alone", ours), (f"timescoring ({theirs / ours:.1f} times as long)", theirs)]
    channels = load_montage("tcp22").channels
    signal = rng.standard_normal((len(channels), 1800 * 250), np.float32)
    day = cpu_seconds(lambda: trends_of_a_day(signal, channels), repeats=1)
    print_table(["work", "CPU s"], [*rows, ("the review page's trends for 24 h", day)])


if __name__ == "__main__":
    main()
