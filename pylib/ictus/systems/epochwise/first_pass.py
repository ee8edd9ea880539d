"""The two-class epoch HMMs, trained once for all the systems of a work directory."""

import shutil
from dataclasses import dataclass

from ictus.base.files import read_json, write_json
from ictus.base.options import option
from ictus.base.progress import say
from ictus.features.feature_set import FeatureSet
from ictus.hmm.epoch_hmm import EpochHmms
from ictus.hmm.epoch_training import EpochHmmOptions, baum_welch, labelled_pools
from ictus.io.npz import read_npz, write_npz
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.systems.epochwise import HMMS
from ictus.systems.epochwise.seconds import CLASSES, channel_labels

_FOLDER = "first_pass"


@dataclass(frozen=True, kw_only=True)
class HmmOptions(EpochHmmOptions):
    conf_name = "hmm"

    window: int = option("seconds over which the log-likelihoods are averaged", at_least=1)


def first_pass(
    features: FeatureSet, options: EpochHmmOptions, outer: Stage, runner: Runner
) -> EpochHmms:
    """The HMMs, which also become a file of `outer`'s model.

    They are copied if a neighbouring experiment has them from the same data and settings. The
    runner is charged what they cost either way.
    """
    with Stage(outer.out_dir / _FOLDER, _FOLDER, features.inputs, options.of_training()) as stage:
        hmms, cost = f"{stage.key[:16]}.npz", f"{stage.key[:16]}.json"
        earlier = sorted(stage.out_dir.parents[1].glob(f"*/{_FOLDER}/{cost}"))
        twin = next((path.parent for path in earlier if path.parent != stage.out_dir), None)
        charged = runner.cpu_seconds
        if not stage.is_current and twin and (twin / hmms).is_file():
            say(f"reusing the HMMs of {twin.parent}")
            for name in (hmms, cost):
                shutil.copyfile(twin / name, stage.output / name)
        elif not stage.is_current:
            pools = labelled_pools(features, channel_labels, options, stage, runner)
            model = baum_welch(pools, CLASSES, features.dim, options, stage, runner)
            write_npz(stage.output / hmms, model.to_arrays())
            write_json(stage.output / cost, {"cpu_seconds": runner.cpu_seconds - charged})
    runner.cpu_seconds = charged + read_json(stage.out_dir / cost)["cpu_seconds"]
    shutil.copyfile(stage.out_dir / hmms, outer.output / HMMS)
    return read_npz(stage.out_dir / hmms, EpochHmms.from_arrays)
