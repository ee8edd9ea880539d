import shutil
import subprocess
import sys
import tracemalloc
from datetime import timedelta
from functools import partial

import numpy as np
import pytest

import ictus
import vendor_files
from edf_bytes import ELECTRODES, head, write
from ictus.base.errors import IctusError
from ictus.corpora.sources import find_recordings
from ictus.io.formats import open_source
from ictus.io.source import Note
from ictus.signal.montage import load_montage
from ictus.signal.recording import open_recording
from vendor_files import RATE, START, STEP, WRITERS

pytest.importorskip("mne", reason="needs the extra ictus[formats]")

LABELS = [*ELECTRODES, "ECG"]
SAMPLES = np.random.default_rng(0).integers(-500, 500, (len(LABELS), 10 * RATE)) * STEP
VARIANTS = [
    partial(vendor_files.brainvision, fmt="binary_int16", resolution=STEP / 2),
    partial(vendor_files.brainvision, unit="mV", resolution=1e-4),
    partial(vendor_files.fif, suffix=".fif.gz"),
    *(partial(vendor_files.eeglab, layout=layout) for layout in ("packed", "struct", "fdt")),
]


@pytest.mark.filterwarnings("ignore:Encountered unsupported voltage units")
@pytest.mark.parametrize("writer", [*WRITERS, *VARIANTS])
def test_each_format_gives_the_samples_that_were_stored(writer, tmp_path, capsys):
    path = writer(tmp_path / "a", LABELS, SAMPLES, notes=[(2, 6, "seizure")])
    recording = open_recording(path, load_montage("banana"))
    assert [signal.label for signal in recording.source.signals] == LABELS
    assert (recording.runs, recording.warnings) == ([(0, 10)], [])
    expected = SAMPLES[LABELS.index("FZ")] - SAMPLES[LABELS.index("CZ")]
    found = recording.read(2, 9, RATE)[recording.channels.index("FZ-CZ")]
    np.testing.assert_allclose(found, expected[2 * RATE : 9 * RATE], atol=STEP)
    assert recording.start == (None if path.suffix == ".set" else START)
    notes = {".data": [], ".EEG": [Note(2, None, "seizure")]}
    assert recording.source.notes() == notes.get(path.suffix, [Note(2, 6, "seizure")])
    assert find_recordings(tmp_path) == [path]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("version", ["v5", "v7.3"])
def test_files_from_eeglab_s_own_exporter(version, tmp_path):
    from eeglabio.raw import export_set

    export_set(str(tmp_path / "a.set"), SAMPLES / 1e6, RATE, LABELS, fmt=version)
    found = open_source(tmp_path / "a.set").read([3, 1], 0, 100, 900)
    np.testing.assert_allclose(found, SAMPLES[[3, 1], 100:900], atol=1e-4)


@pytest.mark.parametrize("writer", [*WRITERS, *VARIANTS[2:4]])
def test_memory_does_not_grow_with_the_file(writer, tmp_path):
    open_source(writer(tmp_path / "imports", LABELS, SAMPLES))
    path = writer(tmp_path / "a", LABELS, np.tile(SAMPLES, 60))
    tracemalloc.start()
    found = open_recording(path, load_montage()).read_stored([0], 0, 500 * RATE, 510 * RATE)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(found[0], SAMPLES[0], atol=STEP)
    assert peak < 60 * SAMPLES.size * 2 / 2  # half of the file at 16 bits


def paused_brainvision(stem, *arguments, **options):
    path = vendor_files.brainvision(stem, *arguments, **options)
    with stem.with_suffix(".vmrk").open("a") as markers:
        clock = START + timedelta(seconds=104)
        markers.write(f"Mk3=New Segment,,{4 * RATE + 1},1,0,{clock:%Y%m%d%H%M%S%f}\n")
    return path


@pytest.mark.parametrize(
    "writer",
    [
        paused_brainvision,
        partial(vendor_files.persyst, clocks=[(0, 86390), (2 * RATE, 86392), (4 * RATE, 94)]),
        partial(vendor_files.nihon_kohden, blocks=[(0, 0), (2 * RATE, 2), (4 * RATE, 104)]),
    ],
)
def test_a_pause_keeps_its_length(writer, tmp_path):
    source = open_source(writer(tmp_path / "a", LABELS, SAMPLES, notes=[(5, 0, "seizure")]))
    assert source.runs == [(0, 4), (104, 110)]
    assert (source.notes(), source.warnings) == ([Note(105, None, "seizure")], [])
    for run, samples in enumerate(np.split(SAMPLES[0], [4 * RATE])):
        found = source.read([0], run, 100, len(samples))[0]
        np.testing.assert_allclose(found, samples[100:], atol=STEP)


def test_a_splice_of_unknown_length_draws_a_warning(tmp_path):
    path = vendor_files.eeglab(tmp_path / "a", LABELS, SAMPLES, notes=[(4, 0, "boundary")])
    facts = ictus.inspect(path)
    assert facts["annotations"] == 0 and "the first at 4 s" in facts["warnings"][0]


def test_channels_marked_bad_are_left_out_by_name(tmp_path):
    raw = vendor_files.raw_of(LABELS, SAMPLES)
    raw.info["bads"] = ["FZ"]
    raw.crop(tmin=3).save(tmp_path / "a_raw.fif", verbose="error")
    facts = ictus.inspect(tmp_path / "a_raw.fif", montage="banana")
    assert facts["missing"] == ["FZ-CZ"] and facts["warnings"][0].endswith("left out: FZ")
    assert facts["start"] == "2020-03-01T14:30:03"


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_a_split_fif_is_one_recording(naming, tmp_path):
    raw = vendor_files.raw_of(LABELS, np.tile(SAMPLES, 12))
    raw.save(tmp_path / "a_eeg.fif", split_size="2MB", split_naming=naming, verbose="error")
    assert len(list(tmp_path.iterdir())) > 1
    (path,) = find_recordings(tmp_path)
    assert open_source(path).runs == [(0, 120)]


@pytest.mark.parametrize("writer", [*WRITERS, *VARIANTS[2:]])
@pytest.mark.parametrize("kept", [0, 0.02, 0.6])
def test_a_cut_file_is_refused_by_name_or_keeps_its_true_samples(writer, kept, tmp_path):
    path = writer(tmp_path / "a", LABELS, SAMPLES)
    largest = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    largest.write_bytes(largest.read_bytes()[: int(kept * largest.stat().st_size)])
    try:
        recording = open_recording(path, load_montage())
    except IctusError as error:
        assert str(error).startswith(f"{path}: ") and "\n" not in str(error)
    else:
        count = round(recording.end * RATE)
        found = recording.read_stored([0], 0, 0, count)[0]
        assert count < SAMPLES.shape[1]
        np.testing.assert_allclose(found, SAMPLES[0, :count], atol=STEP)


def test_claims_past_a_limit_are_refused_before_loading(tmp_path, monkeypatch):
    path = vendor_files.brainvision(tmp_path / "a", LABELS, SAMPLES)
    path.write_text(path.read_text().replace("Channels=22", "Channels=2000000000"))
    with pytest.raises(IctusError, match="limit of 2048"):
        open_source(path)
    monkeypatch.setattr("ictus.io.vendors.eeglab.MAX_LOADED_BYTES", SAMPLES.size)
    assert open_source(vendor_files.eeglab(tmp_path / "b", LABELS, SAMPLES)).runs
    with pytest.raises(IctusError, match="save it as two files"):
        open_source(vendor_files.eeglab(tmp_path / "c", LABELS, SAMPLES, layout="struct"))


def test_a_recording_opens_by_any_of_its_files_and_names_one_that_is_missing(tmp_path):
    path = vendor_files.brainvision(tmp_path / "a", LABELS, SAMPLES)
    assert open_source(tmp_path / "a.eeg").name == str(path)
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(IctusError, match=r"a\.vhdr: its samples, a\.eeg, are missing"):
        open_source(path)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "writer", [vendor_files.brainvision, vendor_files.persyst, vendor_files.nicolet]
)
def test_a_header_gives_one_result_however_it_was_saved(writer, encoding, tmp_path):
    path = writer(tmp_path / "a", LABELS, SAMPLES, notes=[(2, 6, "Kr\xe4mpfe")])
    before = open_source(path)
    for file in tmp_path.iterdir():
        if file.suffix in (".vhdr", ".vmrk", ".lay", ".head"):
            lines = file.read_text("latin-1" if file.suffix == ".lay" else "utf-8").splitlines()
            file.write_bytes(" \r\n".join([*lines, "", ""]).encode(encoding))
    after = open_source(path)
    for fact in ("signals", "runs", "start", "warnings"):
        assert getattr(after, fact) == getattr(before, fact)
    assert after.notes() == before.notes()


@pytest.mark.parametrize("writer", [vendor_files.brainvision, vendor_files.persyst])
def test_files_that_were_renamed_or_copied_say_which_samples_are_read(writer, tmp_path):
    path = writer(tmp_path / "a", LABELS, SAMPLES, notes=[(2, 6, "seizure")])
    originals = list(tmp_path.iterdir())
    for file in originals:
        shutil.copy(file, file.with_stem("b"))
    assert "the header names a." in open_source(path.with_stem("b")).warnings[0]
    for file in originals:
        file.unlink()
    source = open_source(path.with_stem("b"))
    assert "is absent, so b." in source.warnings[0] and source.notes() == [Note(2, 6, "seizure")]


def test_what_looks_like_eeg_in_a_folder_is_read_or_named(tmp_path, capsys):
    edfs = [write(tmp_path / name, head()) for name in ("a.edf", "b.REC", "c.edf.bak", "d")]
    vendor_files.fif(tmp_path / "a", LABELS, SAMPLES)
    renamed = vendor_files.brainvision(tmp_path / "x", LABELS, SAMPLES).rename(tmp_path / "y.vhdr")
    odd = ["e.TRC", "f.e", "g.eeg", "h.fdt", "i.edf.gz", "j-epo.fif", "k.data"]
    for name in [*odd, "notes.docx", "labels.rec", "a.csv_bi"]:
        (tmp_path / name).write_text("0,1.0,2.0,6\n")
    (tmp_path / "l.mff").mkdir()
    assert find_recordings(tmp_path) == [*edfs[:2], renamed]
    named = [line.split(": ")[2] for line in capsys.readouterr().err.splitlines()]
    assert named == [str(tmp_path / name) for name in ["a.fif", "c.edf.bak", "d", *odd, "l.mff"]]


def test_without_mne_the_extra_is_named(tmp_path, monkeypatch, capsys):
    path = vendor_files.brainvision(tmp_path / "a", LABELS, SAMPLES)
    monkeypatch.setitem(sys.modules, "mne", None)
    for attempt in (partial(ictus.inspect, path), partial(find_recordings, tmp_path)):
        with pytest.raises(IctusError, match=r"a\.vhdr: .*ictus\[formats\]"):
            attempt()
    assert find_recordings(write(tmp_path / "b.edf", head()).parent) == [tmp_path / "b.edf"]
    assert "ictus[formats]" in capsys.readouterr().err


def test_an_edf_needs_no_mne(tmp_path, root):
    code = "import sys, ictus; ictus.inspect(sys.argv[1]); print('mne' in sys.modules)"
    command = [sys.executable, "-c", code, write(tmp_path / "a.edf", head())]
    assert subprocess.check_output(command, cwd=root / "pylib", text=True) == "False\n"
