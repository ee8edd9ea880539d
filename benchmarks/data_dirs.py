"""The cost of a data directory of TUSZ's size, and of simulating EEG.

.venv/bin/python benchmarks/data_dirs.py
"""

import tempfile
from pathlib import Path

from timing import cpu_seconds, print_table

# isort: split
from ictus.corpora.data_dir import DataDir, RecordingEntry, Utterance
from ictus.corpora.simulate.corpus import SimulateOptions, scenes_of, write_recording
from ictus.corpora.tables import table_paths
from ictus.io.events import Annotation, Event
from ictus.signal.montage import load_montage
from ictus.signal.recording import ReadOptions

RECORDINGS = 5000


def large_directory() -> DataDir:
    data = DataDir({}, {}, load_montage("tcp22"), ReadOptions())
    for number in range(RECORDINGS):
        patient, name = f"p{number // 8:07d}", f"p{number // 8:07d}_s001_t{number % 8:03d}"
        events = tuple(Event(12.5, 40.25, "fnsz", pair) for pair in data.montage.channels[:10])
        labels = Annotation(name, 700, events)
        data.recordings[name] = RecordingEntry(name, Path(f"/edf/{name}.edf"), patient, labels)
        for pair in data.montage.channels:
            key = f"{patient}+{name}+000000000+{pair}"
            data.utterances[key] = Utterance(key, name, patient, pair, 0, 700)
    return data


def main() -> None:
    data = large_directory()
    (scene,) = scenes_of("p", SimulateOptions.load(recordings=1, seconds=3600))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        writing = cpu_seconds(lambda: data.write(folder), repeats=1)
        splitting = cpu_seconds(
            lambda: [
                [line.split() for line in p.read_text().split("\n")] for p in table_paths(folder)
            ]
        )
        costs = {
            f"write {len(data.utterances):,} utterances": writing,
            "load them": cpu_seconds(lambda: DataDir.load(folder)),
            "simulate and write 1 h": cpu_seconds(lambda: write_recording(folder / "r.edf", scene)),
        }
    rows = [(what, cost, cost / splitting) for what, cost in costs.items()]
    print_table(("work", "CPU seconds", "over splitting the tables into words"), rows)


if __name__ == "__main__":
    main()
