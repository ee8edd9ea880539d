"""Tables and workbooks as people keep them: other headings, wordings, clocks and layouts."""

import random
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest

import edf_bytes
import ictus
from ictus import Annotation, Event, IctusError
from ictus.io.annotations.account import account, account_lines
from ictus.io.events import is_seizure
from label_files import write_csv

ONE, TWO = [(100, 130)], [(100, 130), (200, 220)]


def table(folder, text, name="night.csv"):
    (folder / name).write_text(text.replace("|", "\n") + "\n")
    return folder / name


def recording(folder, start="14.30.00", seconds=300, name="night.edf"):
    """One sample a record of 100 s, so that even days are small."""
    flat = [edf_bytes.Trace("F7", edf_bytes.noise(seconds // 100, rate=1), 1)]
    edf_bytes.write(folder / name, flat, seconds=100, clock=f"01.03.20{start}")


def seizures(path, *name):
    events = ictus.read_annotation(path, *name).events
    return [event[:2] for event in events if is_seizure(event.label)]


def assert_perfect(reference, hypothesis, targets, **options):
    figures = ictus.score(reference, hypothesis, **options)
    ovlp, epoch = figures["ovlp"]["seiz"], figures["epoch"]["seiz"]
    assert (ovlp["targets"], ovlp["hits"], ovlp["false_alarms"]) == (targets, targets, 0)
    assert (epoch["misses"], epoch["false_alarms"]) == (0, 0)
    return figures


def found(spans, duration=300, start=None):
    return Annotation("night", duration, tuple(Event(*span) for span in spans), start=start)


@pytest.mark.parametrize(
    "text",
    [
        # Headings.
        "Seizure Start Time,Seizure End Time|100,130|200,220",
        "Sz start;Sz end;Notes|100;130;from sleep|200;220;",
        "seizurestarttime,seizureendtime|100,130|200,220",
        "SzOnsetSec,SzOffsetSec|100,130|200,220",
        "Start of seizure [s],End of seizure [s],Patient|100,130,p1|200,220,p1",
        "Onset (s from file start),Duration (s)|100,30|200,20",
        "Clinical onset,EEG onset,EEG offset|105,100,130|204,200,220",
        "start_sample,stop_sample,start_sec,stop_sec|25600,33280,100,130|51200,56320,200,220",
        "Seizure no.,Onset,Offset,Seizure type|1,100,130,focal|2,200,220,tonic-clonic",
        "Beginn;Ende;Art|0;100;bckg|100;130;Anfall|200;220;Anfall",
        "Seizures from start to end|Ward 3|start,stop|100,130|200,220",
        "start (mm:ss),stop (mm:ss)|1:40,2:10|3:20,3:40",
        "start,duration|1 min 40 s,30 s|3m20s,20s",
        ",onset,duration,description|0,100,30,Seizure 1|1,200,20,Focal seizure",
        "# MNE-Annotations|# onset, duration, description|100.0,30.0,seizure|200.0,20.0,seizure",
        "start,stop|min,min|1.6666666667,2.1666666667|3.3333333333,3.6666666667|Total,5",
        "Sz 1 start,Sz 1 end,Sz 2 start,Sz 2 end,Sz 3 start,Sz 3 end|100,130,200,220,,",
        "Seizure start in file,Seizure end in file|100,130|200,220",
        # A column of yes and no.
        "start,stop,Seizure yes/no|0,100,no|100,130,yes|200,220,yes",
        "start,stop,seizure|0,100,0|100,130,1|130,200,0|200,220,1",
        "is_seizure;from;to|FALSE;0;100|TRUE;100;130|TRUE;200;220",
        "window_id,start,stop,seizure|w1,100,120,1|w2,110,130,1|w3,130,200,0|w4,200,220,1",
        "start,stop,Sz?|0,100,no|100,130,Yes|200,220,yes",
        "start,stop,ictal|0,100,|100,130,x|200,220,x",
        "start,end,seizure_label|90,100,0.0|100,120,1.0|110,130,1.0|200,220,1.0",
        "time,seizure|"
        + "|".join(f"{t},{int(100 <= t < 130 or 200 <= t < 220)}" for t in range(300)),
        "start,stop,label|0,100,non-seizure|100,130,seizure|130,200,No seizure|200,220,ictal",
        # Numbered rows, and real comments.
        "no,start,stop,label|#1,100,130,seizure|# checked, 2, 3|#2,200,220,seizure",
        "#,start,stop|# 1,100,130|# 2,200,220",
        "Event,start,stop|#1,100,130|#2,200,220",
        "Seizure,start,stop|#1,100,130|#2,200,220",
        "#1,100,130,seizure|#2,200,220,seizure",
        "start,stop,label|100,130,seizure|#150,160,seizure|200,220,seizure",
        "no,start,stop|1,100,130|#2,150,160|3,200,220",
        "id,start,stop,label|17,100,130,seizure|23,200,220,seizure",
        # Onset and end as rows of their own.
        "onset,duration,trial_type|100,0,sz_onset|130,0,sz_offset|200,n/a,sz_onset|220,n/a,sz_offset",
        "time,event|100,Seizure start|130,Seizure stop|220,End of seizure|200,Onset of seizure",
        "time,note|0:01:40,Sz #1 begins|0:02:10,Sz #1 ends|0:03:20,SZ2 ON|0:03:40,SZ2 OFF",
        "onset,duration,label|100,1,SeizureOnset|130,1,SeizureEnd|200,0,seizure|220,0,end",
        "time,event|100,Seizure onset: staring|130,EndSeizure|200,Sz start (F7)|220,Sz end",
        "time,label,edge|100,seizure,onset|130,seizure,offset|200,seizure,onset|220,seizure,offset",
    ],
)
def test_two_seizures_however_written(tmp_path, text):
    assert_perfect(table(tmp_path, text), found(TWO), 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,stop,ok|0,100,0|100,130,1", "'ok' holds yes and no"),
        ("start,stop,|0,100,0|100,130,1", "holds yes and no"),
        ("start,stop,no seizure|0,100,1|100,130,0", "holds yes and no"),
        ("start,stop,seizure|0,100,|100,130,1", ":2: does not say whether"),
        ("start,stop,seizure|0,100,0|100,130,2", "nothing says what the codes"),
        ("start,stop,seizure|0,100,1|100,130,2|130,300,1", "nothing says what the codes"),
        ("start,stop,seizure|100,130,", "does not say whether"),
        ("no,start,stop|#1,1OO,130|#2,200,220", ":2: the start '1OO' is not a number"),
        ("sleep start,sleep end|100,130", "nothing says what these events are"),
        ("Pre-ictal start,Pre-ictal end|100,130", "nothing says what these events are"),
        ("start,stop|0.60532407,0.60567130", "count of days"),
        ("onset,duration,value|10,0.5,1|20,0.5,2", "codes under 'value'"),
        ("onset,duration,cond|10,0.5,11|20,0.5,12", "may be codes"),
        ("start (samples),stop (samples)|100,130", "give the times in seconds"),
        ("time,event|100,seizure onset", ":2: 'seizure onset' at 100.0 s has no end"),
        ("time,event|100,seizure end", "has no onset"),
        ("time,event|1,sz onset|5,sz onset|9,sz end", ":2: .* has no end"),
        ("time,event|1,sz 1 onset|9,sz 2 end", "has no end"),
        ("start,stop,label|100,130,seizure?", "unknown label"),
        ("start,stop,label|100,130,possible seizure", "unknown label"),
        ("start,stop,label|100,130,non-epileptic seizure", "unknown label"),
        ("onset,duration|2020-03-01 14:31:40,30", "needs the recording's start"),
        ("start,stop|14:32:10,14:32:50", "needs the recording's start"),
    ],
)
def test_what_could_mean_two_things_is_refused(tmp_path, text, message):
    with pytest.raises(IctusError, match=f"night.csv.*{message}"):
        ictus.score(table(tmp_path, text), found(ONE))


def test_bids_triggers_are_not_seizures_unless_the_sidecar_says_so(tmp_path):
    name = "sub-1_task-oddball_events"
    with pytest.raises(IctusError, match="nothing says what these events are"):
        seizures(table(tmp_path, "onset\tduration|10\t0.5", f"{name}.tsv"))
    table(tmp_path, '{"value": {"Levels": {"1": "tone", "2": "seizure"}}}', f"{name}.json")
    assert (
        seizures(table(tmp_path, "onset\tduration\tvalue|9\t1\t1|100\t30\t2", f"{name}.tsv")) == ONE
    )


@pytest.mark.parametrize(
    ("start", "text"),
    [
        ("14.30.00", "start,stop|14:31:40,14:32:10"),
        ("14.30.00", "start,stop|2:31:40 PM,2:32:10 pm"),
        ("14.30.00", "start,stop|14.31.40,14.32.10"),
        ("14.30.00", "start,duration|14:31:40.000,0:00:30"),
        ("14.30.00", "start,stop|0:01:40,0:02:10"),
        ("14.30.00", "onset,duration|2020-03-01 14:31:40.000000,30.0"),
        ("14.30.00", "onset,duration|2020-03-01T14:31:40+00:00,30.0"),
        ("14.30.00", "onset,duration|1970-01-01 00:01:40,30.0"),
        ("14.30.00", "start;stop|01/03/2020 14:31:40;01/03/2020 14:32:10"),
        ("14.30.00", "start;stop|3/1/20 2:31:40 PM;3/1/20 2:32:10 PM"),
        ("14.30.00", "date;start;stop|March 1, 2020;14:31:40;14:32:10"),
        ("14.30.00", "Start date,Start time,End time|01.03.2020,14:31:40,14:32:10"),
        ("14.30.00", "datetime,event|1-Mar-2020 14:31:40,sz start|1-Mar-2020 14:32:10,sz end"),
        ("23.58.00", "start,stop|23:59:40,00:00:10"),
        ("23.58.00", "date,start,stop|2020-03-01,23:59:40,00:00:10"),
        ("23.59.00", "start (clock),stop|00:00:40,00:01:10"),
        ("23.59.00", "start (elapsed),stop|00:01:40,00:02:10"),
        ("00.00.00", "start,stop|00:01:40,00:02:10"),
    ],
)
def test_times_of_day_count_from_the_recording_beside(tmp_path, start, text):
    recording(tmp_path, start)
    assert seizures(table(tmp_path, text)) == ONE


@pytest.mark.parametrize(
    ("start", "seconds", "text", "message"),
    [
        ("14.30.00", 86400, "start,stop|14:32:10,14:32:50", "could be at that time of day or"),
        ("23.59.00", 300, "start,stop|00:00:40,00:01:10", "could be at that time of day or"),
        ("14.30.00", 200000, "start (clock),stop|15:00:00,15:01:00", "more than one day"),
        ("14.30.00", 300, "start,stop|15:00:00,15:01:00", "does not lie within"),
        ("14.30.00", 86400, "start (clock),stop|15:00:00,14:59:00", "does not lie within"),
        ("14.30.00", 300, "date,start,stop|2020-03-02,14:31:40,14:32:10", "does not lie within"),
    ],
)
def test_a_clock_that_does_not_settle_it_is_refused(tmp_path, start, seconds, text, message):
    recording(tmp_path, start, seconds)
    with pytest.raises(IctusError, match=message):
        seizures(table(tmp_path, text))


def test_the_hypothesis_may_give_the_start(tmp_path):
    labels = table(tmp_path, "start,stop|14:31:40,14:32:10")
    figures = assert_perfect(labels, found(ONE, start=datetime(2020, 3, 1, 14, 30)), 1)
    assert any("times of day" in note for note in figures["notes"])


@pytest.mark.parametrize(
    "text",
    [
        "file,start,stop|a.edf,100,130|b.edf,200,220|c.edf,,",
        "EDF file name;start;stop|D:\\eeg\\A.EDF;100;130|b.edf;200;220|c;none;",
        "Recording ID,Patient,start,stop,label|b,p,200,220,sz|a,p,100,130,sz|c,q,,,no seizures",
        "subject,start,stop,seizure|a,0,100,0|,100,130,1|b,200,220,1|c,0,300,0",
        "clip,start,stop,label|a,100,130,sz|b,200,220,sz|c,0,300,bckg",
        "Aufnahme,start,stop|a.edf,100,130|b.edf,200,220|c.edf,,",
        "file,study,seizures in file,start,stop|a,S,1,100,130|b,S,1,200,220|c,S,0,,",
        "eeg_id,number of seizures,start,stop|a,1,100,130|b,1,200,220|c,0,,",
        "file,start,stop|a.edf,100,115|b,200,220|A,115,130|c,,",
        "id,start,stop|a,100,130|b,200,220|c,-,-",
        "a.edf,100,130,seizure|b.edf,200,220,seizure|c.edf,0,300,bckg",
    ],
)
@pytest.mark.parametrize("name", ["all.csv", "all.txt"])
def test_one_sheet_for_many_recordings(tmp_path, text, name):
    for stem, spans in {"a": TWO[:1], "b": TWO[1:], "c": []}.items():
        write_csv(tmp_path / "found" / f"{stem}.csv_bi", 300, spans)
    sheet = table(tmp_path, text, name)
    assert assert_perfect(sheet, tmp_path / "found", 2)["recordings"] == 3
    assert assert_perfect(sheet, tmp_path / "found/b.csv_bi", 1)["recordings"] == 1
    assert seizures(sheet, "b") == TWO[1:]
    with pytest.raises(IctusError, match="no hypothesis for"):
        ictus.score(sheet, [tmp_path / "found/a.csv_bi"])


def test_an_unfamiliar_column_of_numbers_may_name_recordings(tmp_path):
    sheet = table(tmp_path, "start,stop,label,bed|100,130,sz,101|200,220,sz,102")
    assert_perfect(sheet, write_csv(tmp_path / "101.csv_bi", 300, ONE), 1)
    assert_perfect(sheet, found(TWO), 2)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "rows",
    [
        [("start", "stop", "label"), (100, 130.0, "seizure")],
        [("Ward 3, March",), (), (None, "Sz start", "Sz end"), (), (None, "100", 130, None, "ok")],
        [("start", "stop"), (time(14, 31, 40), time(14, 32, 10))],
        [("start", "stop"), (timedelta(seconds=100), timedelta(seconds=130))],
        [("onset", "duration"), (datetime(2020, 3, 1, 14, 31, 40), 30)],
        [("date", "start", "duration"), (datetime(2020, 3, 1), time(14, 31, 40), time(0, 0, 30))],
        [("start", "stop", "seizure"), (0, 100, False), (100, 130, True)],
    ],
)
def test_workbooks(tmp_path, rows):
    recording(tmp_path)
    assert seizures(workbook(tmp_path / "night.xlsx", About=[("By AB",)], Events=rows)) == ONE


def test_a_sheet_for_each_recording_and_formulas_never_computed(tmp_path):
    head = ("start", "stop")
    book = workbook(tmp_path / "all.xlsx", a=[head, TWO[0]], b=[head, TWO[1]])
    assert (seizures(book, "a"), seizures(book, "b")) == (TWO[:1], TWO[1:])
    with pytest.raises(IctusError, match=r"all.xlsx:2: .*FORMULA"):
        seizures(workbook(book, a=[("file", *head), ("a", "=1+1", "=2+2")]))


def test_input_past_the_limits_is_refused_before_it_is_loaded(tmp_path):
    (tmp_path / "long.csv").write_text("start,stop\n" + "1,2\n" * 500_000)
    with (tmp_path / "large.csv").open("w") as file:
        file.truncate(1 << 33)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(33 << 20))
    with zipfile.ZipFile(tmp_path / "dense.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "<c/>" * 2_000_001)
    (tmp_path / "wide.csv").write_text("start,stop" + ",ab" * 5000 + "\n1,2" * 2000)
    for name in ("long.csv", "large.csv", "wide.csv", "packed.xlsx", "dense.xlsx"):
        with pytest.raises(IctusError, match=f"{name}: .*limit"):
            seizures(tmp_path / name)


def test_the_account_explains_every_row(tmp_path):
    recording(tmp_path)
    text = "Time,Event,By|14:31:40,Sz onset,AB|14:32:00,Eyes \x1b open,AB|14:32:10,Sz end,AB"
    facts = account(table(tmp_path, text))
    (night,) = facts["recordings"]
    assert [column["used_as"] for column in night["columns"]] == ["start", "label", "not used"]
    assert [(row["line"], row["meaning"][:7]) for row in night["rows"]] == [
        (2, "seizure"),
        (3, "other"),
        (4, "ends th"),
    ]
    assert (night["seizures"], night["rows"][0]["clock"]) == ([[100, 130]], "2020-03-01 14:31:40")
    shown = "\n".join(account_lines(facts))
    assert "times of day" in shown
    assert "\x1b" not in shown


def test_damaged_sheets_give_only_clean_errors(tmp_path):
    texts = [
        "patient,file,date,Sz start,Sz end\np,a.edf,1.3.20,14:31:40,2:32:10 PM\np,b,,,\n",
        "time;event\n0:01:40;Sz 1 onset\n130,5;Sz 1 end\n",
        "no\ttime (s)\tseizure\n#1\t0\t0\n#2\t1\t1\n#3\t2\t0\n",
        "# recording_start = 2020-03-01 14:30:00\nonset,duration\n2020-03-01 14:31:40,1m 2s\n",
        "File Name: a.edf\nNumber of Seizures in File: 1\n"
        "Seizure Start Time: 1\nSeizure End Time: 2",
    ]
    pieces = [*',;\t "\n#=:./-(', "9" * 30, "1e999", "\u0663", "\u00b2", "start", "id", ""]
    rng, refused = random.Random(0), 0
    for text in texts * 100:
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.randrange(6) :]
        (tmp_path / "x.txt").write_text(text)
        try:
            list(account_lines(account(tmp_path / "x.txt")))
        except IctusError as error:
            assert "x.txt" in str(error)
            refused += 1
    assert 50 < refused < 450
