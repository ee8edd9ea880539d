"""The forced-alignment stage."""

from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import write_json, write_text
from ictus.features.feature_set import FRONT_END_FILE, FeatureSet, StretchInfo
from ictus.hmm.alignment import ALIGNMENTS, ViterbiAligner
from ictus.hmm.chunks import Chunk
from ictus.hmm.occupancy import OCCUPANCY, report_occupancy
from ictus.hmm.projection import MATRIX, Projection
from ictus.io.ark import ArkWriter
from ictus.io.table import write_table
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import read_model
from ictus.systems.chain import directory


def align(data: Path, lang: Path, exp: Path, ali: Path, *, runner: Runner) -> None:
    """Align a labelled data directory with a GMM-HMM: one transition-id for each frame.

    e.g.: steps/align.sh --nj 4 data/train data/lang exp/mono exp/mono_ali
    """
    features, model = FeatureSet(data), read_model(exp)
    if directory.NETWORK in model.files or directory.MODEL not in model.files:
        raise IctusError(f"{exp}: {model.system} is not a GMM-HMM; align with mono or lda_mllt")
    if model.front_end != features.front_end.to_dict():
        raise IctusError(f"{exp}: was trained on other features than {data} has; train it again")
    name = (
        directory.FIRST_PASS_MODEL if directory.FIRST_PASS_MODEL in model.files else directory.MODEL
    )
    stored = {"align_scale": model.options["acoustic_scale"], "sure_channels": 1.0} | model.options
    how = stored["align_scale"], stored["sure_channels"]
    with Stage(ali, "align", [*features.inputs, lang, exp / name, exp / MATRIX], how) as stage:
        if stage.is_current:
            return
        hmm, projection = directory.read_acoustic_model(exp, features.dim, name)
        work = partial(_align, features, projection, ViterbiAligner(hmm, *how))
        shards = features.shards(runner.num_jobs(len(features.data.recordings)))
        tasks = [
            partial(work, shard, stage.output / f"ali.{job}.ark", stage.out_dir)
            for job, shard in enumerate(shards, 1)
        ]
        results = runner.run(tasks, ali / "log" / "align.JOB.log", stage=stage)
        entries, counts = zip(*results, strict=True)
        write_table(stage.output / ALIGNMENTS, {k: v for part in entries for k, v in part.items()})
        write_text(stage.output / OCCUPANCY, report_occupancy(hmm.transitions, np.sum(counts, 0)))
        directory.write_acoustic_model(stage.output, hmm.transitions, hmm.gmms, projection)
        write_json(stage.output / FRONT_END_FILE, model.front_end)
        write_text(stage.output / "num_jobs", f"{len(shards)}\n")


def _align(
    features: FeatureSet,
    projection: Projection,
    aligner: ViterbiAligner,
    shard: list[StretchInfo],
    archive: Path,
    home: Path,
) -> tuple[dict[str, str], NDArray[np.int64]]:
    transitions = aligner.model.transitions
    counts = np.zeros(transitions.num_pdfs, np.int64)
    with ArkWriter(archive, home / archive.name) as ark:
        for info in shard:
            chunk = Chunk(info, 0, info.num_frames)
            feats, usable = projection.read(features, chunk)
            rows = aligner(features, chunk, feats)
            counts += np.bincount(transitions.id_to_pdf[rows[usable]], minlength=len(counts))
            for utterance, ids in zip(info.utterances, rows, strict=True):
                ark.write(utterance, ids)
    return ark.entries, counts
