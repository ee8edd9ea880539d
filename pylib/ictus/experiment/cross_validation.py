"""Cross-validation by patient or by site, with the choice of system nested inside if asked."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Annotated

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.base.progress import say
from ictus.corpora.data_dir import DataDir
from ictus.corpora.verbs import subset_patients
from ictus.decode.directory import DecodeDir
from ictus.experiment.decode import decode
from ictus.experiment.folds import Folds, numbered, pool_folds, site_folds, write_folds
from ictus.jobs.runner import Runner
from ictus.tasks import task_of
from ictus.tasks.protocol import Setup, Task

CHOSEN = "chosen"  # stands in exp/ as a system does


@dataclass(frozen=True)
class CrossValidation:
    """Each fold is a work directory of its own under `folds_dir`, which systems may share."""

    task: Task
    data: Path
    folds: Folds
    folds_dir: Path
    setup: Setup

    def __post_init__(self) -> None:
        write_folds(self.data, self.folds, self.folds_dir)

    def held_out(self, system: str, fold: str) -> Path:
        """Train without a fold, and decode it."""
        return self._decoded(self._trained(system, fold), fold, "decode_dev")

    def inner_merit(self, system: str, fold: str) -> float:
        """Cross-validate over the other folds, and tune this fold's model on the outcome.

        A model that lacks two folds serves the inner test of both.
        """
        decodes = []
        for pair in (pair for pair in combinations(self.folds, 2) if fold in pair):
            rest = [one for name, own in self.folds.items() if name not in pair for one in own]
            name, other = "+".join(pair), pair[pair[0] == fold]
            subset_patients(self.data, rest, self.folds_dir / name / "data" / "train")
            decodes.append(self._decoded(self._trained(system, name), other, f"decode_{other}"))
        home = self.folds_dir / fold
        data, pooled = home / "data" / "train", home / "exp" / system / "decode_inner"
        pool_folds(pooled, decodes)
        self.task.tune(data, pooled, self.setup)
        self.task.postprocess(data, pooled, self.setup)
        return self.task.score(DecodeDir(pooled)).merit

    def run(self, system: str, pooled: Path, nested: bool = False) -> None:
        pool_folds(pooled, [self.held_out(system, fold) for fold in self.folds], nested=nested)

    def choose(self, systems: Sequence[str], pooled: Path) -> None:
        """Pool each fold's decode by the system that did best without that fold's patients."""
        decodes = []
        for fold in self.folds:
            merits = {system: self.inner_merit(system, fold) for system in systems}
            best = max(merits, key=merits.__getitem__)
            say(
                f"fold {fold} takes {best}: " + ", ".join(f"{k} {v:.3f}" for k, v in merits.items())
            )
            decodes.append(self.held_out(best, fold))
        if len(systems) > 1:
            pool_folds(pooled, decodes, nested=True)

    def _trained(self, system: str, name: str) -> Path:
        exp = self.folds_dir / name / "exp" / system
        self.task.train(system, self.folds_dir / name / "data" / "train", exp, self.setup)
        return exp

    def _decoded(self, exp: Path, fold: str, name: str) -> Path:
        decode(exp, self.folds_dir / fold / "data" / "dev", exp / name, runner=self.setup.runner)
        return exp / name


def cross_validate(
    data: Path,
    exp_root: Path,
    systems: list[str],
    *,
    folds: Annotated[int, "number of patient-wise folds; 0 leaves one patient out"] = 3,
    sites: Annotated[tuple[str, ...], "hold out sites instead, e.g. the patients 'chb*,PN*'"] = (),
    nested: Annotated[bool, "choose the system and its operating point inside each fold"] = False,
    seed: Annotated[int, "seed of the folds"] = 0,
    cuda_cmd: Annotated[str, "how to run the training of networks; by default as --cmd"] = "",
    runner: Runner,
    conf: Conf,
) -> None:
    """Train systems of any one task without each fold in turn, and pool what they held out.

    The outcome is <exp-root>/<system>/decode_cv, or decode_sites. The folds' own work lies in
    cv/, or sites/, beside <exp-root>. With --nested, <exp-root>/chosen has the figures of picking
    the best of the systems on patients other than those who are scored.
    e.g.: steps/cross_validate.sh --folds 3 --nested true data/cv exp rhythm cnn_lstm
    """
    task, name = task_of(systems[0]), "sites" if sites else "cv"
    if strangers := [system for system in systems if task_of(system) is not task]:
        raise IctusError(f"{strangers[0]} and {systems[0]} are of different tasks; run them apart")
    setup = Setup(conf, runner, Runner(cuda_cmd, runner.nj) if cuda_cmd else None)
    data = task.features(data, setup)
    corpus = DataDir.load(data)
    count = folds or len(corpus.patients)
    groups = site_folds(corpus, sites, seed) if sites else task.folds(corpus, count, seed, conf)
    if nested and len(groups) < 3:
        raise IctusError("--nested needs three folds or more: to train, to choose and to test on")
    study = CrossValidation(task, data, numbered(groups), exp_root.absolute().parent / name, setup)
    for system in systems:
        study.run(system, exp_root / system / f"decode_{name}", nested)
    if nested:
        study.choose(systems, exp_root / CHOSEN / f"decode_{name}")
