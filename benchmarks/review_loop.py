"""From review to a better model: detect, correct in the viewer, finetune, and detect again.

Usage: .venv/bin/python benchmarks/review_loop.py PATIENT_FOLDER...
Each folder holds one patient's recordings with their labels; the starter model must not have been
trained on them. The first half by name is copied without labels and reviewed in Chromium, and the
rest are the test. No person reads anything: a script works the mouse and the keys, and its
corrections follow the corpus's own labels.
"""

from timing import ROOT, print_table  # isort: skip

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from selenium.webdriver import Keys

sys.path.insert(0, str(ROOT / "tests"))

import ictus
from browser import start_chromium
from ictus.io.events import is_seizure
from ictus.io.spans import joined, outside, overlapped, shared, total
from ictus.scoring.roc import aurocs, labelled_seconds
from viewer_reader import Reader, viewing

PAGE_SECONDS = 10


def run(*arguments):
    command = [sys.executable, "-m", "ictus", *map(str, arguments)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def seizures_of(recording):
    events = ictus.read_annotation(recording.with_suffix(".csv_bi")).events
    return joined(event for event in events if is_seizure(event.label))


def set_edge(reader, time, key):
    reader.go_to(max(0, int(time) - PAGE_SECONDS // 2))
    reader.point(time, "head")
    reader.keys(key)


def correct(reader, seizures):
    """Adjust one detection of each seizure, reject the others, and draw what was missed."""
    found = [tuple(s) for s in reader.ask("state.found.detections.map((d) => [d.start, d.stop])")]
    best = {
        seizure: max(near, key=lambda span: total(shared([span], [seizure])))
        for seizure in seizures
        if (near := [span for span in found if overlapped([span], [seizure])[0]])
    }

    def choose(detection):
        reader.go_to(int(detection[0]))
        reader.click(detection[0] + 0.5, "detector")

    for detection in sorted(set(found) - set(best.values())):
        choose(detection)
        reader.keys("r")
    for seizure in seizures:
        reader.keys(Keys.ESCAPE)
        if seizure in best:
            choose(best[seizure])
            reader.keys("e")
        set_edge(reader, seizure[0], "[")
        set_edge(reader, seizure[1], "]")
    reader.press_button("All reviewed")
    reader.save()


def review(reader, recordings, work):
    """Returns the folder of reviewed copies."""
    (folder := work / "reviewed").mkdir()
    for path in recordings:
        shutil.copyfile(path, folder / path.name)
    run("detect", "--out", work / "found", folder)
    with viewing(work, folder, "--found", work / "found") as server:
        for number, path in enumerate(recordings):
            reader.open(f"{server.address}#{number}")
            correct(reader, seizures_of(path))
            saved, wanted = (sum(seizures_of(p), ()) for p in (folder / path.name, path))
            assert all(abs(a - b) < 0.05 for a, b in zip(saved, wanted, strict=True)), path
    return folder


def figures(recordings, model):
    """Seizures found, % of seizure time covered, seconds of false alarm, and AUROC by second."""
    hits = count = covered = seizing = wrong = 0
    seconds = []
    for path in recordings:
        result, seizures = ictus.detect(path, model), seizures_of(path)
        alarms = joined(result.events)
        hits, count = hits + sum(overlapped(seizures, alarms)), count + len(seizures)
        covered, seizing = covered + total(shared(seizures, alarms)), seizing + total(seizures)
        wrong += total(shared(outside(seizures, result.end), alarms))
        seconds.append(("", *labelled_seconds(result.scores, seizures, result.end)))
    return [f"{hits} of {count}", 100 * covered / seizing, round(wrong), aurocs(seconds).pooled]


def main(patients, scratch):
    rows = []
    with start_chromium(scratch / "profile") or sys.exit("needs Chromium") as driver:
        for patient in patients:
            (work := scratch / patient.name).mkdir()
            recordings = sorted(patient.glob("*.edf"))
            taught, tested = recordings[: len(recordings) // 2], recordings[len(recordings) // 2 :]
            run("finetune", "--out", work / "own.ictus", review(Reader(driver), taught, work))
            for name, model in (("starter", None), ("fine-tuned", work / "own.ictus")):
                clips = f"{len(taught)}, {len(tested)}"
                rows.append([patient.name, clips, name, *figures(tested, ictus.load_model(model))])
    header = [
        "patient",
        "clips reviewed, tested",
        "model",
        "found",
        "% covered",
        "false s",
        "AUROC",
    ]
    print_table(header, rows)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        main(list(map(Path, sys.argv[1:])), Path(folder))
