"""The decoding stage, for any seizure detector."""

import itertools
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Annotated

from ictus.base.errors import IctusError
from ictus.base.files import write_json
from ictus.corpora.data_dir import DataDir
from ictus.decode import store
from ictus.decode.detector import Detector, StretchScores
from ictus.decode.driver import assemble, score_stretches
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import Stretch
from ictus.io.ark import ArkWriter
from ictus.io.lattice import encode_lattice
from ictus.io.table import write_table
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import MANIFEST, Model, read_model
from ictus.systems import load_detector


def decode(
    exp: Path,
    data: Path,
    decode_dir: Path,
    *,
    allow_train_patients: Annotated[bool, "decode patients that the model was trained on"] = False,
    runner: Runner,
) -> None:
    """Decode a data directory to graded scores and, for the Kaldi chain, lattices and events.

    The model's own montage and features are made if the data directory has others.
    e.g.: steps/decode.sh --nj 4 --cmd "$decode_cmd" exp/mono data/dev exp/mono/decode_dev
    """
    model = read_model(exp.absolute())
    features = FeatureSet(features_for(data, FrontEnd.from_dict(model.front_end), runner))
    seen = sorted(set(model.train_patients) & set(features.patients))
    if seen and not allow_train_patients:
        raise IctusError(
            f"{data}: {exp} was trained on the patient {seen[0]}, so its figures would flatter; "
            "pass --allow-train-patients true if that is meant"
        )
    inputs = [
        *features.inputs,
        data / "wav.scp",
        *(exp / name for name in (MANIFEST, *model.files)),
    ]
    with Stage(decode_dir, "decode", inputs) as stage:
        if stage.is_current:
            return
        by_patient = load_detector(model).adapts_to_patient
        recordings = features.data.recordings
        parts = len(features.patients if by_patient else recordings)
        shards = features.shards(runner.num_jobs(parts), by_patient)
        work = partial(_decode, model, features, stage.output, stage.out_dir)
        tasks = [partial(work, job, shard) for job, shard in enumerate(shards, 1)]
        results = list(runner.run(tasks, decode_dir / "log" / "decode.JOB.log", stage=stage))
        store.write_index(stage.output, {k: v for found, _ in results for k, v in found.items()})
        if absent := DataDir.load(data).recordings.keys() - recordings.keys():
            reason = f"has no channel of the {features.front_end.montage.name} montage"
            write_table(stage.output / store.LEFT_OUT, dict.fromkeys(absent, reason))
        cost = {
            "cpu_seconds": round(sum(seconds for _, seconds in results), 3),
            "signal_seconds": sum(entry.signal_seconds for entry in recordings.values()),
        }
        write_json(stage.output / store.DECODING_COST, cost)


def _decode(
    model: Model, features: FeatureSet, output: Path, home: Path, job: int, shard: list[StretchInfo]
) -> tuple[dict[str, store.Stored], float]:
    detector, stored = load_detector(model), {}
    began = time.process_time()
    with ExitStack() as archives:
        name = f"scores.{job}.ark"
        scores = archives.enter_context(ArkWriter(output / name, home / name))
        lattices: list[ArkWriter] = []  # opened when the first one comes

        def scored(
            detector: Detector, infos: list[StretchInfo]
        ) -> Iterator[tuple[Stretch, StretchScores]]:
            for stretch, found in score_stretches(detector, map(features.read, infos)):
                if found.lattices and not lattices:
                    lattices.append(archives.enter_context(ArkWriter(output / f"lat.{job}.gz")))
                for utterance, lattice in found.lattices.items():
                    lattices[0].write_bytes(utterance, encode_lattice(lattice))
                yield stretch, found

        ordered = sorted(shard, key=attrgetter("patient", "recording", "start"))
        for _, group in itertools.groupby(ordered, attrgetter("patient")):
            own = list(group)
            adapted = detector.adapted(partial(map, features.read, own))
            for recording, parts in itertools.groupby(own, attrgetter("recording")):
                infos, entry = list(parts), features.data.recordings[recording]
                channels = list(dict.fromkeys(name for info in infos for name in info.channels))
                found = assemble(recording, entry.end, entry.gaps, channels, scored(adapted, infos))
                stored[recording] = store.store(scores, found)
    return stored, time.process_time() - began
