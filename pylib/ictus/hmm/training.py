"""Viterbi training of a GMM-HMM, shared by mono, lda_mllt and sat."""

import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import write_bytes, write_text
from ictus.base.options import option
from ictus.base.progress import progress, say
from ictus.features.feature_set import FeatureSet
from ictus.hmm.adaptation import estimate_mllt, mllt_auxiliary
from ictus.hmm.alignment import Aligner, ViterbiAligner
from ictus.hmm.chunks import Chunk, ChunkOptions, choose_chunks, shard_chunks
from ictus.hmm.gmm import GmmSet
from ictus.hmm.gmm_update import GmmStats, mix_up, reestimate, share_gaussians
from ictus.hmm.iteration import Iteration
from ictus.hmm.lda import LdaStats
from ictus.hmm.model_file import GmmHmm
from ictus.hmm.occupancy import OCCUPANCY, report_occupancy
from ictus.hmm.projection import Projection
from ictus.hmm.state_tree import Context, StateTree, joined
from ictus.hmm.transitions import TransitionModel
from ictus.jobs.batch import Batch
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage

_FRAMES_FOR_THE_TREE = 100_000


@dataclass(frozen=True, kw_only=True)
class ViterbiOptions(ChunkOptions):
    num_iters: int = option("training passes", at_least=1)
    num_gaussians: int = option("Gaussians in all", at_least=1)
    mix_up_share: float = option("share of the passes over which they grow", 0.75, at_least=0)
    align_scale: float = option("weight of the likelihoods in alignment", 0.5, at_least=1e-6)
    transition_floor: float = option("lowest transition probability", 0.01, at_least=1e-12)
    variance_floor: float = option("lowest variance", 0.001, at_least=1e-12)
    power: float = option("Gaussians are shared by occupancy to this power", 0.25, at_least=0)
    sure_channels: float = option(
        "share of the channels that a whole-head seizure binds; the rest may align to background",
        1.0,
        at_least=0,
    )
    perturb: float = option("standard deviations by which split halves part", 0.1, at_least=0)


@dataclass(frozen=True)
class TrainingState:
    model: GmmHmm
    projection: Projection
    patient_transforms: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    passes_done: int = 0


def gather_lda_stats(
    work: Iteration, shards: list[list[Chunk]], context: int, dim: int, stage: Stage, runner: Runner
) -> LdaStats:
    tasks = [partial(work.lda_stats, shard, context, dim) for shard in shards]
    results = iter(runner.run(tasks, stage.out_dir / "log" / "lda_acc.JOB.log", stage=stage))
    total = next(results)
    for stats in results:
        total += stats
    if not total.counts.sum():
        raise IctusError(f"{work.features.path}: every channel is flat or saturated")
    return total


class ViterbiTraining:
    """Each operation is one round of jobs, whose statistics are summed here."""

    def __init__(
        self, features: FeatureSet, options: ViterbiOptions, stage: Stage, runner: Runner
    ) -> None:
        self._features, self._options, self._stage, self._runner = features, options, stage, runner
        self._chunks = choose_chunks(features, options)
        self.shards = shard_chunks(self._chunks, runner)
        self._unsaved: list[Batch[Any]] = []
        features.read(self._chunks[0].info, 0, 1)  # loads the tables once, for all forked jobs
        everything = sum(info.num_frames * len(info.channels) for info in features.stretches)
        say(f"training on {sum(chunk.size for chunk in self._chunks):,} of {everything:,} frames")

    @cached_property
    def _patient_shards(self) -> list[list[Chunk]]:
        return shard_chunks(self._chunks, self._runner, by_patient=True)

    def _jobs(
        self, name: str, work: Callable[..., Any], shards: list[list[Chunk]], *arguments: Any
    ) -> Iterator[Any]:
        log = self._stage.out_dir / "log" / f"{name}.JOB.log"
        tasks = [partial(work, shard, *arguments) for shard in shards]
        results = self._runner.run(tasks, log, stage=self._stage)
        self._unsaved.append(results)
        return iter(results)

    def _pass(self, state: TrainingState, aligner: Aligner | None) -> Iteration:
        options = self._options
        # A model must first know the classes before it can overrule a label.
        sure = options.sure_channels if state.passes_done >= options.num_iters // 2 else 1.0
        aligner = aligner or ViterbiAligner(state.model, options.align_scale, sure)
        transitions, transforms = state.model.transitions, state.patient_transforms
        return Iteration(self._features, transitions, state.projection, aligner, transforms)

    def _stats(
        self, name: str, state: TrainingState, aligner: Aligner | None, **how: Any
    ) -> tuple[GmmStats, NDArray[Any]]:
        work = partial(self._pass(state, aligner).gmm_stats, **how)
        results = self._jobs(f"{name}.{state.passes_done}", work, self.shards, state.model.gmms)
        stats, counts = next(results)
        for more_stats, more_counts in results:
            stats += more_stats
            counts += more_counts
        if not stats.num_frames:
            raise IctusError(f"{self._features.path}: every channel is flat or saturated")
        return stats, counts

    def run(
        self,
        start: Callable[[], TrainingState],
        one_pass: Callable[[TrainingState], TrainingState],
    ) -> TrainingState:
        """Make all passes, going on from the last one that a killed run finished."""
        checkpoint = self._stage.scratch / "state.pickle"
        state: TrainingState
        if checkpoint.exists():
            state = pickle.loads(checkpoint.read_bytes())
            say(f"resuming after pass {state.passes_done}")
        else:
            state = start()
        for number in progress(range(state.passes_done, self._options.num_iters), "pass"):
            # Through a pickle each time, so a resumed run hands out the very same tasks.
            state = one_pass(pickle.loads(pickle.dumps(state)))
            state = replace(state, passes_done=number + 1)
            write_bytes(checkpoint, pickle.dumps(state))
            while self._unsaved:
                self._unsaved.pop().discard()
        return state

    def grow_tree(self, context: Context, num_leaves: int) -> StateTree:
        every = -(-sum(chunk.size for chunk in self._chunks) // _FRAMES_FOR_THE_TREE)
        samples = self._jobs("tree_acc", context.sample, self.shards, self._features, every)
        sample = joined(list(samples))
        if not len(sample.phones):
            raise IctusError(f"{self._features.path}: every channel is flat or saturated")
        return StateTree.grow(sample, num_leaves)

    @staticmethod
    def flat_start(transitions: TransitionModel, projection: Projection, dim: int) -> TrainingState:
        """With one Gaussian a state, the first update does not depend on these values."""
        gmms = GmmSet.flat(transitions.num_pdfs, np.zeros(dim), np.ones(dim))
        return TrainingState(GmmHmm(transitions, gmms), projection)

    def updated(self, state: TrainingState, aligner: Aligner | None = None) -> TrainingState:
        """Align (by the model itself, unless told how), re-estimate and mix up."""
        options, number, old = self._options, state.passes_done + 1, state.model
        stats, counts = self._stats("acc", state, aligner)
        gmms = reestimate(old.gmms, stats, variance_floor=options.variance_floor)
        if number < options.num_iters:  # the last pass leaves no untrained halves
            growing = min(options.mix_up_share * options.num_iters, options.num_iters - 1)
            total = round(options.num_gaussians * min(1, number / max(growing, 1)))
            if total > gmms.num_gaussians:
                sizes = share_gaussians(
                    stats.pdf_occupancy(old.gmms), total, options.power, gmms.sizes
                )
                rng = np.random.default_rng([options.seed, number])
                gmms = mix_up(gmms, sizes, rng, options.perturb)
        if number % 10 == 0 or number == options.num_iters:
            fit = stats.loglike / stats.num_frames
            say(f"pass {number}: {gmms.num_gaussians} Gaussians, log-likelihood {fit:.3f} a frame")
        if number == options.num_iters:
            table = report_occupancy(old.transitions, stats.pdf_occupancy(old.gmms))
            write_text(self._stage.output / OCCUPANCY, table)
        transitions = old.transitions.reestimated(counts, options.transition_floor)
        return replace(state, model=GmmHmm(transitions, gmms))

    def with_mllt(self, state: TrainingState, aligner: Aligner | None) -> TrainingState:
        gmms, (stats, _) = state.model.gmms, self._stats("mllt", state, aligner, scatter=True)
        transform, auxiliary = estimate_mllt(gmms, stats), mllt_auxiliary(gmms, stats)
        gain = auxiliary.per_frame(transform) - auxiliary.per_frame(np.eye(gmms.dim))
        say(f"pass {state.passes_done + 1}: MLLT gains {gain:.3f} a frame")
        model = replace(state.model, gmms=gmms.with_means(gmms.means @ transform.T))
        return replace(state, model=model, projection=state.projection.then(transform))

    def with_fmllr(self, state: TrainingState, aligner: Aligner | None) -> TrainingState:
        name, work = f"fmllr.{state.passes_done}", self._pass(state, aligner).fmllr
        results = self._jobs(name, work, self._patient_shards, state.model.gmms)
        transforms = {patient: matrix for found in results for patient, matrix in found.items()}
        return replace(state, patient_transforms=dict(sorted(transforms.items())))

    def unadapted_model(self, state: TrainingState) -> GmmHmm:
        """The adapted model's counterpart for frames with no fMLLR, for a first decoding pass."""
        stats, _ = self._stats("acc_alimdl", state, None, unadapted=True)
        gmms = reestimate(state.model.gmms, stats, variance_floor=self._options.variance_floor)
        return replace(state.model, gmms=gmms)
