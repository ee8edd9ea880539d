"""Decoding a data directory to events, and to each pass's log-posteriors as Kaldi tables."""

import itertools
from collections.abc import Iterator
from functools import partial
from operator import attrgetter
from pathlib import Path

from ictus.base.files import write_json
from ictus.features.extract import features_for
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import Stretch
from ictus.io.annotations import write_annotation
from ictus.io.ark import ArkWriter
from ictus.io.events import Annotation
from ictus.io.table import write_table
from ictus.jobs.runner import Runner
from ictus.jobs.stage import Stage
from ictus.models.manifest import MANIFEST, Model, read_model
from ictus.tasks.events.classifier import Classifier, Passes
from ictus.tasks.events.findings import findings_of

SOURCES = "events.json"  # what was decoded, and by which model
BY_CHANNEL = "channels"  # by utterance; pass1, pass2 and pass3 go by each stretch's first
_Tables = dict[str, dict[str, str]]


def decode(exp: Path, data: Path, decode_dir: Path, *, runner: Runner) -> None:
    """Classify every second, and write each recording's events to <decode-dir>/hyp/.

    e.g.: steps/decode_events.sh exp/events data/eval exp/events/decode_eval
    """
    model = read_model(exp.absolute())
    classes = Classifier(model).classes
    features = FeatureSet(features_for(data, FrontEnd.from_dict(model.front_end), runner))
    inputs = [*features.inputs, *(exp / name for name in (MANIFEST, *model.files))]
    with Stage(decode_dir, "decode", inputs, [features.path, decode_dir.resolve()]) as stage:
        if stage.is_current:
            return
        shards = features.shards(runner.num_jobs(len(features.data.recordings)))
        work = partial(_decode, model, features, stage.output, stage.out_dir)
        tasks = [partial(work, job, shard) for job, shard in enumerate(shards, 1)]
        results = list(runner.run(tasks, decode_dir / "log" / "decode.JOB.log", stage=stage))
        for name in results[0]:
            table = {key: entry for tables in results for key, entry in tables[name].items()}
            write_table(stage.output / f"{name}.scp", table)
        sources = {
            "data": str(features.path),
            "classes": classes.to_dict(),
            "tables": list(results[0]),
            "seen_in_training": sorted(set(model.train_patients) & set(features.patients)),
        }
        write_json(stage.output / SOURCES, sources)


def _decode(
    model: Model, features: FeatureSet, output: Path, home: Path, job: int, shard: list[StretchInfo]
) -> _Tables:
    classifier, name = Classifier(model), f"posteriors.{job}.ark"
    tables: _Tables = {BY_CHANNEL: {}}

    def classified(infos: Iterator[StretchInfo]) -> Iterator[tuple[Stretch, Passes]]:
        for stretch in map(features.read, infos):
            passes, first = classifier.classify(stretch), stretch.utterances[0]
            for utterance, scores in zip(stretch.utterances, passes.by_channel, strict=True):
                tables[BY_CHANNEL][utterance] = ark.write(utterance, scores)
            for number, scores in enumerate(passes.whole_head, 1):
                entry = ark.write(f"{first}+pass{number}", scores)
                tables.setdefault(f"pass{number}", {})[first] = entry
            yield stretch, passes

    with ArkWriter(output / name, home / name) as ark:
        for recording, infos in itertools.groupby(shard, attrgetter("recording")):
            entry = features.data.recordings[recording]
            found = findings_of(recording, entry.end, classified(infos), classifier.classes)
            events = Annotation(recording, entry.end, tuple(found.events))
            write_annotation(output / "hyp" / f"{recording}.csv", events, gaps=entry.gaps)
    return tables
