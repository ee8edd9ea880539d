"""The CHB-MIT Scalp EEG Database, whose labels are in one summary for each case."""

from pathlib import Path

from ictus.base.options import Conf
from ictus.corpora.download import DownloadOptions, download_if_asked
from ictus.corpora.labels import given
from ictus.corpora.prepare import prepare
from ictus.corpora.sources import Corpus, Source, find_recordings
from ictus.io.annotations import Located, summaries
from ictus.io.annotations.reading import label_lines

URL = "https://physionet.org/files/chbmit/1.0.0"
_SAME_PERSON = {"chb21": "chb01"}
_LISTS_ONLY_SEIZURES = "chb24"


def patient_of(case: str) -> str:
    return _SAME_PERSON.get(case, case)


def read_summary(path: Path) -> dict[str, Located]:
    return summaries.read_summary(path, label_lines(path))


def find(root: Path) -> Corpus:
    paths = find_recordings(root)
    files = {p for path in paths for p in path.parent.glob("chb*-summary.txt")}
    files |= set(root.absolute().glob("chb*/chb*-summary.txt"))
    listing = {k: labels for path in sorted(files) for k, labels in read_summary(path).items()}
    sources, faults, unlisted = [], [], []
    for path in paths:
        case, name = path.stem[:5].lower(), path.stem.lower()
        if name in listing:
            labels = listing[name]
        elif (
            case == _LISTS_ONLY_SEIZURES
            and any(key.startswith(case) for key in listing)
            and not path.with_name(f"{path.name}.seizures").exists()
        ):
            labels = Located(path, name)
            unlisted.append(name)
        else:
            faults.append(f"{path}: is not listed in a chbNN-summary.txt beside it")
            continue
        sources.append(Source(path, patient_of(case), labels=given(labels)))
    present = {path.stem.lower() for path in paths}
    faults += [
        f"{labels.path}: lists {name}.edf ({len(labels.events)} seizures), which is missing"
        for name, labels in listing.items()
        if name not in present
    ]
    notes = ["chb21 is the same person as chb01"] * any(n.startswith("chb21") for n in present)
    if unlisted:
        notes.append(
            f"taken as free of seizures, since the summary omits them: {' '.join(unlisted)}"
        )
    if "chb24_21" in present:
        notes.append("chb24_21 has the summary's onset; its .seizures file is said to differ")
    return Corpus("chbmit", root, sources, notes=notes, faults=faults)


def main(corpus: Path, data: Path, *, options: DownloadOptions, conf: Conf) -> None:
    """Prepare the CHB-MIT Scalp EEG Database, with a seeded split by patient.

    e.g.: local/prepare_chbmit.sh --montage banana --download true /corpora/chbmit-1.0.0 data
    """
    options = download_if_asked(URL, corpus, options)
    prepare(find(corpus), data, options, conf)
