"""Speaker-adaptive training: a GMM-HMM on features that fMLLR has fitted to each patient."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from ictus.base.options import option
from ictus.decode.channel_decoder import SearchOptions
from ictus.decode.detector import Detector, StretchScores
from ictus.features.feature_set import FeatureSet
from ictus.features.stretch import Stretch
from ictus.hmm.adaptation import estimate_fmllr
from ictus.hmm.gmm_update import GmmStats
from ictus.hmm.model_file import write_model
from ictus.hmm.training import TrainingState, ViterbiOptions, ViterbiTraining
from ictus.hmm.trellis import viterbi
from ictus.io.ark import ArkWriter
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import Model
from ictus.systems.chain import directory


@dataclass(frozen=True, kw_only=True)
class SatOptions(ViterbiOptions, SearchOptions):
    conf_name = "sat"

    fmllr_iters: tuple[int, ...] = option("passes that begin with fMLLR", at_least=1)


def train(
    data: Path, lang: Path, ali: Path, exp: Path, *, options: SatOptions, runner: Runner
) -> None:
    """Go on training the model that made the alignments, with fMLLR for each patient.

    e.g.: steps/train_sat.sh data/train data/lang exp/lda_mllt_ali exp/sat
    """
    features = FeatureSet(data)
    given = directory.Alignments.read(ali, features)

    def fit(stage: Stage) -> None:
        training = ViterbiTraining(features, options, stage, runner)

        def one_pass(state: TrainingState) -> TrainingState:
            aligner = None if state.passes_done else given.aligner
            if state.passes_done + 1 in options.fmllr_iters:
                state = training.with_fmllr(state, aligner)
            return training.updated(state, aligner)

        state = training.run(lambda: TrainingState(given.model, given.projection), one_pass)
        transitions, first_pass = state.model.transitions, training.unadapted_model(state)
        directory.write_acoustic_model(
            stage.output, transitions, state.model.gmms, state.projection
        )
        write_model(stage.output / directory.FIRST_PASS_MODEL, transitions, first_pass.gmms)
        with ArkWriter(stage.output / "trans.ark") as ark:
            for patient, transform in state.patient_transforms.items():
                ark.write(patient, transform)

    directory.train_stage("sat", features, lang, exp, options, runner, fit, given.inputs)


class TwoPassDetector(Detector):
    """Decode without adaptation, fit fMLLR to that best path, and decode again."""

    adapts_to_patient = True

    def __init__(self, model: Model) -> None:
        self._model = model
        has_own = directory.FIRST_PASS_MODEL in model.files
        name = directory.FIRST_PASS_MODEL if has_own else directory.MODEL
        self._first_pass = directory.gmm_decoder(model, name)
        dim = directory.feature_dim(model)
        self._hmm, self._projection = directory.read_acoustic_model(model.directory, dim)

    def adapted(self, stretches: Callable[[], Iterable[Stretch]]) -> Detector:
        gmms, first = self._hmm.gmms, self._first_pass
        stats = GmmStats(gmms, scatter=True)
        for stretch in stretches():
            for feats, usable in zip(stretch.feats, stretch.usable, strict=True):
                loglikes = first.silenced(first.scorer(feats), usable)
                arcs = viterbi(first.graph, loglikes, first.options.acoustic_scale)[1]
                pdfs = first.transitions.id_to_pdf[first.graph.transition_id[arcs] * usable]
                stats.add_aligned(gmms, self._projection.apply(feats), pdfs)
        projection = self._projection.then(estimate_fmllr(gmms, stats))
        return directory.decoder(self._model, lambda feats: gmms.loglikes(projection.apply(feats)))

    def score(self, stretch: Stretch) -> StretchScores:
        return self._first_pass.score(stretch)


load = TwoPassDetector
