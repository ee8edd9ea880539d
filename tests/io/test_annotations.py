import random
import re
from pathlib import Path

import numpy as np
import pyedflib
import pytest

from ictus import Annotation, Event, IctusError, read_annotation, write_annotation
from ictus.io.annotations import Located, read_located
from ictus.io.annotations.nedc import read_regular_csv
from ictus.io.annotations.table import read_event_table
from ictus.io.edf_notes import Note
from ictus.io.edf_writer import write_edf
from label_files import random_spans

NEDC = """# version = csv_v1.0.0
# duration = 2000.00 secs
# montage_file = $NEDC_NFC/lib/montage.txt
#
channel,start_time,stop_time,label,confidence
TERM,12.5000,40.2500,seiz,1.0000
TERM,1234.5000,1300.0000,seiz,1.0000
"""
EVENTS = (Event(12.5, 40.25), Event(1234.5, 1300))
LBL = """version = lbl_v1.0.0

montage = 0, FP1-F7: EEG FP1-REF -- EEG F7-REF
montage = 1, F8-T4 : EEG F8-REF -- EEG T4-REF
number_of_levels = 1
level[0] = 1
symbols[0] = {0: '(null)', 1: 'bckg', 2: 'seiz'}

label = {0, 0, 12.5000, 40.2500, 1, [0.0, 0.0, 1.0]};
label = {0, 0, 40.2500, 60.0000, all, [0.0, 1.0, 0.0]}
"""
SAMPLES = {
    "x.csv_bi": (NEDC, 2000, EVENTS),
    "x.tse": (
        "version = tse_v1.0.0\n\n0 12.5 bckg 1.0\n12.5 40.25 bckg 0.25 fnsz 0.75\n",
        40.25,
        (Event(0, 12.5, "bckg"), Event(12.5, 40.25, "fnsz", "TERM", 0.75)),
    ),
    "x.lbl": (LBL, 60, (Event(12.5, 40.25, "seiz", "F8-T4"), Event(40.25, 60, "bckg"))),
    "x.rec": (
        "3,20.4,21.4,1\n21,5,6,6\n",
        None,
        (Event(20.4, 21.4, "spsw", "T5-O1"), Event(5, 6, "bckg", "P4-O2")),
    ),
    "x_ch003.lab": ("2040000 2140000 spsw\n", None, (Event(20.4, 21.4, "spsw", "T5-O1"),)),
    "x_events.tsv": (
        "onset\tduration\teventType\tvigilance\tconfidence\tchannels\trecordingDuration\n"
        "12.50\t27.75\tsz_foc\tasleep\tn/a\tFp1,F7\t300.00\n",
        300,
        (Event(12.5, 40.25, "sz_foc"),),
    ),
    "ref.txt": (
        "x 0 12.5 bckg 1.0\nx 12.5 40.25 seiz\n",
        40.25,
        (Event(0, 12.5, "bckg"), EVENTS[0]),
    ),
    "hyp.txt": ("x 14.0 39.0 0.93 4\n", None, (Event(14, 39, confidence=0.93),)),
}


def read_text(folder, text, name="x.csv"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_annotation(path)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.upper().encode(),
        lambda text: ("Ward 3 review\n\n" + text.replace("\n", "\n\n")).encode(),
    ],
    ids=["clean", "bom", "utf16-crlf", "capitals", "title-blank-rows"],
)
def test_each_format_however_saved(tmp_path, name, save):
    text, duration, events = SAMPLES[name]
    found = read_text(tmp_path, save(text), name)
    assert (found.name.lower(), found.duration, found.events) == ("x", duration, events)


@pytest.mark.parametrize(
    "text",
    [
        NEDC.replace(",", ";").replace(".", ","),
        "sep=;\n" + NEDC.replace(",", ";").replace("secs\n", "secs;;;;\n;;;;\n"),
        NEDC.replace("# duration = 2000.00 secs", '"# duration = 2000,00 secs",,,,'),
        'Start (s),End (s),Label,Comment\n12.5,40.25,Seizure,"a,\nb"\n1234.5,1300,SEIZ\n',
        "label\tonset\tduration\nseizure\t12,5\t27,75\nseizure\t1.234,5\t65,5\n",
        "start,stop\n0:00:12.5,0:00:40.25\n0:20:34.5,0:21:40\n",
        "start_ms;stop_ms;label\n12500;40250;seiz\n1234500;1300000;seiz\n",
        'start,stop,label\n12.5,40.25,seiz\n"1,234.5",1300,seiz\n',
        "12.5 40.25 seiz\n1234.5 1300 seiz\n",
        "Bed 7 2024 export\nstart,stop,label\n12.5,40.25,seiz\nstart,stop,label\n1234.5,1300,seiz",
    ],
)
@pytest.mark.parametrize("name", ["x.csv", "x.txt"])
def test_tables_as_typed(tmp_path, text, name):
    assert read_text(tmp_path, text, name).events == EVENTS


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("x.csv", "", "x.csv: holds no table"),
        ("x.csv_bi", "# duration = 10 secs\n", "holds no table"),
        ("x.csv", "start;stop;label\n1,234;2,345;seiz\n", "x.csv:2: .*decimals or thousands"),
        ("x.csv", "start;stop;label\n12,5;1.234;seiz\n", "x.csv:2: .*decimals or thousands"),
        ("x.csv", "start,stop,label\n12,5,40,25,seiz\n", "x.csv:2: .*decimal commas"),
        ("x.csv", "start,stop,label\n1:30,2:00,seiz\n", "x.csv:2: .*minutes:seconds"),
        ("x.csv", "start,stop,label\n1,2,seiz\n9,5,seiz\n", "x.csv:3: .*before its start"),
        ("x.csv", "start,stop,label\n-1,2,seiz\n", "x.csv:2: "),
        ("x.csv", "start,stop,label\nnan,2,seiz\n", "x.csv:2: .*not a number"),
        ("x.csv", "start,stop,label\n1,,seiz\n", "x.csv:2: the stop is empty"),
        ("x.csv", "start,stop,label\n1,2\n", "x.csv:2: the label is empty"),
        ("x.csv", "start,stop,label\n#REF!,2,seiz\n", "x.csv:2: .*not a number"),
        ("x.csv", "start,stop,kind\n1,2,blink\n", "x.csv:2: no column is headed 'label'"),
        ("x.tsv", "onset\tduration\trecordingDuration\n", "x.tsv:1: has no rows"),
        ("x.csv", "Alku,Kesto,Laji\n10,20,seiz\n", "x.csv:1: unknown headings"),
        ("x.csv", "1O,20,seiz\n30,40,seiz\n", "x.csv:1: "),
        ("x.csv", "5,10,seiz\nstart,stop,label\n", "x.csv:1: "),
        ("x.csv", "start (s),stop (s),label\n1,2,a\n# duration = 5\n# duration = 6", "x.csv:4: "),
        ("x.csv", "file,start,stop\na,1,2\nb,3,4\n", "x.csv: holds 2 recordings"),
        ("x.tse", "version = tse_v1.0.0\n", "holds no events"),
        ("x.tse", "0 5 bckg 1\n5 seiz\n", "x.tse:2: expected"),
        ("x.tse", "O.O 5 seiz\n5 9 bckg\n", "x.tse:1: "),
        ("x.lbl", LBL.replace("40.2500, 1,", "40.2500, 7,"), "x.lbl:9: .*channel 7"),
        ("x.rec", "22,1,2,1\n", "x.rec:1: channel 22"),
        ("x.rec", "1,1,2,7\n", "x.rec:1: the code 7"),
        ("x.lab", "1.5 2.5 seiz\n", "x.lab:1: .*10 microseconds"),
        ("ref.txt", "a 0 5 bckg\nb 0 5 bckg\n", "holds 2 recordings"),
        ("x.xlsx", "PK", "save the sheet as CSV"),
    ],
)
def test_faults_name_file_line_and_cause(tmp_path, name, text, message):
    with pytest.raises(IctusError, match=message):
        read_text(tmp_path, text, name)


def test_the_quick_reader_of_nedc_tables_agrees_with_the_general_one():
    lines = [
        "# recording_start = 2020-03-01 14:30:00",
        *NEDC.split("\n")[:-1],
        "F7-T3,1.0,2.0,fnsz,0.5",
    ]
    quick = Located(Path("x.csv"), "x")
    assert read_regular_csv(quick, lines)
    assert [quick] == read_event_table(Located(Path("x.csv"), "x"), lines)
    assert not read_regular_csv(quick, ["# gap = 1 2", *lines])


def test_damaged_files_give_only_clean_errors(tmp_path):
    rng, refused = random.Random(0), 0
    pieces = [*',;\t "\n#=:.-e[]{}', "9" * 400, "1e999", "\u0663", "\u00b2", "nan", ""]
    for _ in range(150):
        for name, (text, _, _) in SAMPLES.items():
            at = rng.randrange(len(text))
            try:
                found = read_text(
                    tmp_path, text[:at] + rng.choice(pieces) + text[at + rng.randrange(4) :], name
                )
                assert all(0 <= event.start <= event.stop < 1e8 for event in found.events)
            except IctusError as error:
                assert name in str(error)
                refused += 1
    assert refused > 100


@pytest.mark.parametrize("name", ["x.csv", "x.csv_bi", "x.tse", "x_events.tsv", "x.edf"])
def test_written_files_read_back(tmp_path, name):
    rng = random.Random(1)
    for _ in range(20):
        duration = round(rng.uniform(5, 5000), 4)
        spans = random_spans(rng, duration, 6, decimals=4)
        write_annotation(
            tmp_path / name, Annotation("x", duration, tuple(Event(*s) for s in spans))
        )
        found = read_annotation(tmp_path / name)
        assert found.duration == duration
        assert [e[:2] for e in found.events if e.label in ("seiz", "sz")] == spans


def test_whole_head_formats_join_channels_and_keep_gaps(tmp_path):
    events = (Event(10, 20, "fnsz", "F7-T3", 0.5), Event(15, 30, "gnsz", "T3-T5", 0.75))
    write_annotation(tmp_path / "x.csv_bi", Annotation("x", 60, events), gaps=[(40, 50)])
    found = read_located(tmp_path / "x.csv_bi")
    assert (found.events, found.gaps) == ([Event(10, 30, confidence=0.75)], [(40, 50)])
    write_annotation(tmp_path / "x.csv_bi", Annotation("x", 60, (Event(50, 55), *events)))
    assert [e[:2] for e in read_annotation(tmp_path / "x.csv_bi").events] == [(10, 30), (50, 55)]
    write_annotation(tmp_path / "x.csv", Annotation("x", 60, events))
    assert read_annotation(tmp_path / "x.csv").events == events
    write_annotation(tmp_path / "x_events.tsv", Annotation("x", 60, (Event(10, 30), *events)))
    row = (tmp_path / "x_events.tsv").read_text().splitlines()[1]
    assert row == "10.00\t20.00\tsz\t1.00\tF7-T3,T3-T5\tn/a\t60.00"


@pytest.mark.parametrize("name", ["x.csv", "x.csv_bi", "x.tse", "x_events.tsv"])
def test_formulas_stay_text(tmp_path, name):
    events = (Event(1, 2, "=1+1", "@SUM(A1)"),)
    write_annotation(tmp_path / name, Annotation('=A1,=A2;=A3\t=A4\n=A5"', 9, events))
    cells = re.split(r"[,;\t\n]", (tmp_path / name).read_text())
    assert not [cell for cell in cells if cell.lstrip('"').startswith(("=", "@"))]
    assert "=1+1" in [event.label for event in read_annotation(tmp_path / name).events]


def test_written_edf_opens_in_pyedflib_and_never_replaces_a_recording(tmp_path):
    annotation = Annotation("x", 60, (Event(1.5, 4), Event(2, 3, "fnsz", "F7-T3")))
    write_annotation(tmp_path / "x.edf", annotation)
    with pyedflib.EdfReader(str(tmp_path / "x.edf")) as reader:
        onsets, lengths, texts = reader.readAnnotations()
    assert (list(onsets), list(lengths[:2])) == ([1.5, 2, 60], [2.5, 1])
    assert list(texts) == ["seiz", "fnsz@@F7-T3", "Recording ends"]
    assert read_annotation(tmp_path / "x.edf") == annotation
    write_edf(tmp_path / "eeg.edf", ["F7"], np.zeros((1, 100)), 100)
    with pytest.raises(IctusError, match="would be lost"):
        write_annotation(tmp_path / "eeg.edf", annotation)


def test_onset_and_end_notes_make_a_seizure(tmp_path):
    notes = [Note(2, None, "Seizure onset"), Note(3, None, "Eyes open"), Note(7, None, "SZ END")]
    write_edf(tmp_path / "x.edf", ["F7"], np.zeros((1, 1000)), 100, notes=notes)
    assert read_annotation(tmp_path / "x.edf") == Annotation(
        "x", 10, (Event(3, 3, "eyes open"), Event(2, 7))
    )
    write_edf(tmp_path / "x.edf", ["F7"], np.zeros((1, 1000)), 100, notes=notes[:2])
    with pytest.raises(IctusError, match="has no end"):
        read_annotation(tmp_path / "x.edf")


def test_real_seizeit2_events(shared):
    found = read_annotation(next(shared.glob("annotations/szcore/*run-03_events.tsv")))
    assert found.duration == 64979
    assert found.events[-1] == Event(57975, 58047, "sz_foc_ia_nm")
