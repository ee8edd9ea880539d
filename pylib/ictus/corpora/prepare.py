"""The part of preparation that every corpus shares: check, split, report and write."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ictus.base.errors import IctusError
from ictus.base.files import write_json, write_text
from ictus.base.options import Conf, option
from ictus.base.progress import tell
from ictus.corpora.background import find_background, with_background
from ictus.corpora.build import scan
from ictus.corpora.data_dir import DataDir
from ictus.corpora.faults import listed
from ictus.corpora.folders import survey
from ictus.corpora.labels import KNOWN_LABELS, known_with
from ictus.corpora.sources import Corpus, patient_id, release_in_path
from ictus.corpora.splits import SPLITS, divide_patients, refuse_overlap, refuse_same_signal
from ictus.corpora.summary import summary_lines, totals
from ictus.io.annotations.finding import LabelFinder
from ictus.io.events import BACKGROUND
from ictus.io.table import read_table, write_table
from ictus.signal.montage import load_montage
from ictus.signal.recording import ReadOptions

_NOTES_PRINTED = 10
_NOWHERE = "none"


@dataclass(frozen=True, kw_only=True)
class PrepareOptions(ReadOptions):
    conf_name = "prepare"

    montage: str = option("tcp22, tcp20, banana, referential, or a montage file")
    extra_labels: tuple[str, ...] = option("labels to accept, as not seizures", ())
    skip_bad_files: bool = option("leave out and list faulty files instead of stopping", False)
    release: str = option("the corpus's version, if its folder is not named after it", "")
    split_file: str = option("a file of 'patient split' lines, which overrule the corpus", "")
    labels: str = option("a sheet or a folder of labels, in place of those in the corpus", "")
    prefer: str = option("suffix of the labels to take where a recording's disagree", "")
    trust_detections: bool = option("accept a detector's unedited output as labels", False)
    background: str = option("a folder of <person>/... recordings without seizures, to add", "")
    seed: int = option("seed of the split, for a corpus without one")
    dev_share: float = option("share of dev in a seeded split", at_least=0.01)
    eval_share: float = option("share of eval in a seeded split", at_least=0.01)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dev_share + self.eval_share >= 1:
            raise IctusError("--dev-share and --eval-share leave nothing to train on; lower them")

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(channel_map=self.channel_map, unit=self.unit)

    def finder(self, root: Path, prefer: str = "") -> LabelFinder:
        named = Path(self.labels).absolute() if self.labels else None
        return LabelFinder(named, self.prefer or prefer, self.trust_detections, [root])


def _moved(corpus: Corpus, path: Path) -> Corpus:
    """The corpus with patients where a split file puts them; others stay where the corpus does."""
    homes = {patient: split.lower() for patient, split in read_table(path).items()}
    owners = [patient_id(source.patient) for source in corpus.sources]
    moved = [
        replace(source, split=homes.get(patient, source.split))
        for patient, source in zip(owners, corpus.sources, strict=True)
    ]
    faults = [f"{path}: {p} is in {s!r}" for p, s in homes.items() if s not in (*SPLITS, _NOWHERE)]
    faults += [f"{path}: the corpus has no patient {p}" for p in sorted(homes.keys() - owners)]
    homeless = {patient_id(source.patient) for source in moved if not source.split}
    faults += [f"{path}: has no line for patient {patient}" for patient in sorted(homeless)]
    if faults:
        raise listed(f"each line is a patient and one of train, dev, eval or {_NOWHERE}", faults)
    dropped = [f"patient {p}, as {path} asks" for p, split in homes.items() if split == _NOWHERE]
    return replace(
        corpus,
        sources=[source for source in moved if source.split != _NOWHERE],
        notes=[*corpus.notes, f"patients are split as {path} says"],
        left_out=[*corpus.left_out, *dropped],
    )


def _completed_splits(
    data: DataDir, given: Mapping[str, str], options: PrepareOptions, notes: list[str]
) -> dict[str, str]:
    """Each patient's split. One that the corpus lacks is drawn from train."""
    homes = {entry.patient: given[key] or "train" for key, entry in data.recordings.items()}
    lacking = [split for split in SPLITS[1:] if split not in homes.values()]
    if not lacking or "train" not in homes.values():
        return homes
    shares = [{"dev": options.dev_share, "eval": options.eval_share}[split] for split in lacking]
    pool = [entry for entry in data.recordings.values() if homes[entry.patient] == "train"]
    _, *parts = divide_patients(pool, [1 - sum(shares), *shares], options.seed)
    for split, patients in zip(lacking, parts, strict=True):
        homes |= dict.fromkeys(patients, split)
        notes.append(
            f"the corpus has no {split} split of its own, so {len(patients)} patient(s) were drawn "
            f"for it with seed {options.seed}; patient2split lists them"
        )
    return homes


def prepare(
    corpus: Corpus,
    data: Path,
    options: PrepareOptions,
    conf: Conf,
    known_labels: Collection[str] = KNOWN_LABELS,
) -> None:
    """Write <data>/{train,dev,eval}, patient2split, summary.txt and summary.json."""
    montage = load_montage(options.montage, conf)
    added = find_background(Path(options.background)) if options.background else []
    if added and BACKGROUND not in known_labels:
        raise IctusError(f"--background: {corpus.name} has no class for it; leave the option out")
    corpus = with_background(corpus, added)
    if options.split_file:
        corpus = _moved(corpus, Path(options.split_file))
    refuse_overlap((s.split, patient_id(s.patient), s.path) for s in corpus.sources)
    accepted, finder = known_with(options.extra_labels, known_labels), options.finder(corpus.root)
    everything, findings = scan(corpus.sources, montage, options.read_options, accepted, finder)
    faults, notes = [*corpus.faults, *findings.faults], list(corpus.notes)
    if faults and not everything.recordings:
        raise listed("no recording can be used", faults)
    if faults and not options.skip_bad_files:
        cure = "mend or remove them, or put --skip-bad-files=true in conf/prepare.conf"
        raise listed(f"{len(faults)} file(s) cannot be used; {cure}", faults)

    entries, added_paths = everything.recordings.values(), {source.path for source in added}
    own = everything.subset(e.id for e in entries if e.path not in added_paths)
    homes = {e.patient: findings.splits[e.id] or "train" for e in entries}
    homes |= _completed_splits(own, findings.splits, options, notes)
    parts = {s: everything.subset(e.id for e in entries if homes[e.patient] == s) for s in SPLITS}
    named = {source.split for source in corpus.sources if source.path not in added_paths}
    usable = {findings.splits[key] for key in own.recordings}
    for split, part in parts.items():
        if part.recordings.keys().isdisjoint(own.recordings) or split in named - usable:
            raise listed(f"{corpus.root}: has no usable recording for {split}; add some", faults)
    refuse_same_signal({split: part.recordings.values() for split, part in parts.items()})

    roots = [corpus.root, *([Path(options.background)] if added else [])]
    unread = [f"{path}: {why}" for root in roots for path, why in survey(root)[1].items()]
    summary: dict[str, Any] = {
        "corpus": corpus.name,
        "release": options.release or corpus.release or release_in_path(corpus.root) or "unknown",
        "montage": montage.name,
        "splits": {split: totals(part) for split, part in parts.items()},
        "left_out": [*corpus.left_out, *unread, *faults, *findings.left_out],
        "notes": {note: [] for note in notes} | findings.notes,
    }
    if added:
        quiet = everything.recordings.keys() - own.recordings.keys()
        summary["background"] = {
            "folder": str(Path(options.background).absolute()),
            "people": {person: homes[person] for person in everything.subset(quiet).patients},
            "splits": {split: totals(part.subset(quiet)) for split, part in parts.items()},
        }
    for split, part in parts.items():
        part.write(data / split)
    write_table(data / "patient2split", {p: homes[p] for p in everything.patients})
    write_json(data / "summary.json", summary)
    write_text(data / "summary.txt", "\n".join(summary_lines(summary)) + "\n")
    for line in summary_lines(summary, _NOTES_PRINTED):
        tell(line)
