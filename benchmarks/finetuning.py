"""What `ictus finetune` gains on a new patient.

Usage: .venv/bin/python benchmarks/finetuning.py WORK_DIR [duet|rhythm]
WORK_DIR is that of a run of the system with --folds. Each held-out patient's model learns from the
first half of their recordings, by name, and is scored on the second half.
"""

from timing import print_table  # isort: skip

import sys
import tempfile
from pathlib import Path

import ictus
from ictus.corpora.data_dir import DataDir
from ictus.scoring.roc import aurocs, labelled_seconds


def has_both_classes(entries):
    seizing = sum(stop - start for entry in entries for start, stop in entry.seizures())
    return 0 < seizing < sum(entry.signal_seconds for entry in entries)


def main(work, scratch, system="duet"):
    seconds = {"before": [], "after": []}
    for fold in sorted((work / "cv").iterdir()):
        data, base = DataDir.load(fold / "data/dev"), ictus.load_model(fold / "exp" / system)
        for patient in data.patients:
            own = [
                entry for _, entry in sorted(data.recordings.items()) if entry.patient == patient
            ]
            taught, tested = own[: len(own) // 2], own[len(own) // 2 :]
            if not (has_both_classes(taught) and has_both_classes(tested)):
                continue
            tuned = ictus.finetune([entry.path for entry in taught], scratch / "own.ictus", base)
            for name, model in (("before", base), ("after", ictus.load_model(tuned))):
                for entry in tested:
                    scores = ictus.detect(entry.path, model).scores
                    seconds[name].append(
                        (patient, *labelled_seconds(scores, entry.seizures(), entry.end))
                    )
    found = {name: aurocs(parts) for name, parts in seconds.items()}
    rows = [
        [name, len(one.patients), one.pooled, one.patient_mean, min(one.patients.values())]
        for name, one in found.items()
    ]
    print_table(["fine-tuning", "patients", "AUROC", "by patient", "worst patient"], rows)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path(folder), *sys.argv[2:])
