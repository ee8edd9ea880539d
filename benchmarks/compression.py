"""What compressed features save in disk, and what they cost in AUROC.

usage: .venv/bin/python benchmarks/compression.py WORK_DIR SYSTEM...

WORK_DIR is a finished recipe's. Each system decodes its dev set from both forms of the features.
"""

import sys
import tempfile
from pathlib import Path

from timing import print_table

from ictus.corpora.data_dir import DataDir
from ictus.decode.store import read_detections
from ictus.experiment.decode import decode
from ictus.features.extract import make_feats
from ictus.features.front_end import FrontEnd
from ictus.jobs.runner import Runner
from ictus.models.manifest import read_model
from ictus.scoring.roc import aurocs, labelled_seconds


def measure(dev: DataDir, exp: Path, compress: bool) -> tuple[float, float]:
    """Megabytes of features and masks, and the pooled AUROC."""
    front_end = FrontEnd.from_dict(read_model(exp).front_end).with_options(compress=compress)
    with tempfile.TemporaryDirectory() as folder:
        data, decoded, runner = Path(folder, "dev"), Path(folder, "decode"), Runner(nj=1)
        dev.write(data)
        make_feats(data, options=front_end.options, runner=runner)
        decode(exp, data, decoded, runner=runner)
        seconds = []
        for found in read_detections(decoded):
            entry = dev.recordings[found.recording]
            labelled = labelled_seconds(found.scores, entry.seizures(), entry.end, entry.gaps)
            seconds.append((entry.patient, *labelled))
        size = sum(path.stat().st_size for path in data.glob("data/*.ark"))
    return size / 1e6, aurocs(seconds).pooled


def main(work: Path, systems: list[str]) -> None:
    dev, rows = DataDir.load(work / "data/dev"), []
    for system in systems:
        plain, packed = (measure(dev, work / "exp" / system, one) for one in (False, True))
        areas = f"{plain[1]:.4f}", f"{packed[1]:.4f}"
        rows.append([system, plain[0], packed[0], packed[0] / plain[0], *areas])
    print_table(["system", "MB", "compressed", "ratio", "AUROC", "compressed"], rows)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
