"""Simulated EEG in the layouts of the real corpora, quirks included.

Labels are written here as plain text, so that they owe nothing to the toolkit's writers.
Each function returns every recording's true seizures, by the id that it should get.
"""

from pathlib import Path

import numpy as np

from ictus.corpora.simulate.corpus import write_signals
from ictus.corpora.simulate.head import ELECTRODES, Patient, derive
from ictus.corpora.simulate.scene import Scene
from ictus.corpora.simulate.seizures import generalised_seizure
from ictus.io.edf_writer import write_edf

SECONDS = 40
ONE, TWO = [(10, 25)], [(4, 14), (24, 36)]
NO_EARS = [name for name in ELECTRODES if name[0] != "A"]
CHBMIT_PAIRS = (  # noqa: SIM905
    "FP1-F7 F7-T7 T7-P7 P7-O1 FP1-F3 F3-C3 C3-P3 P3-O1 FP2-F4 F4-C4 C4-P4 P4-O2 FP2-F8 F8-T8 "
    "T8-P8 P8-O2 FZ-CZ CZ-PZ P7-T7 T8-P8"
).split()


def scene_of(path, seizures, rate=256):
    scene = Scene(Patient.draw(path.stem[:8]), path.stem, SECONDS, rate)
    for start, stop in seizures:
        scene.place(generalised_seizure, start, stop - start)
    return scene


def write_lines(path, lines, ending="\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes("".join(line + ending for line in lines).encode())


def covering(seizures, label):
    edges = [0, *(edge for span in seizures for edge in span), SECONDS]
    return [(edges[i], edges[i + 1], label if i % 2 else "bckg") for i in range(len(edges) - 1)]


def write_csv(path, rows):
    head = ["# version = csv_v1.0.0", f"# bname = {path.stem}", f"# duration = {SECONDS}.00 secs"]
    head += ["# montage_file = $NEDC_NFC/lib/nedc_eas_default_montage.txt", "#"]
    head += ["channel,start_time,stop_time,label,confidence"]
    write_lines(path, head + [f"{c},{a:.4f},{b:.4f},{label},1.0000" for c, a, b, label in rows])


def write_tse(path, seizures, label):
    rows = [f"{a:.4f} {b:.4f} {name} 1.0000" for a, b, name in covering(seizures, label)]
    write_lines(path, ["version = tse_v1.0.0", "", *rows])


def write_lbl(path, seizures, pairs):
    lines = ["version = lbl_v1.0.0", ""]
    for number, pair in enumerate(pairs):
        lines.append(
            "montage = {}, {} : EEG {}-REF -- EEG {}-REF".format(number, pair, *pair.split("-"))
        )
    lines += ["", "number_of_levels = 1", "level[0] = 1", ""]
    lines += ["symbols[0] = {0: '(null)', 1: 'bckg', 2: 'gnsz'}", ""]
    for number in range(len(pairs)):
        for a, b, odds in covering(seizures, "[0.0, 0.0, 1.0]"):
            odds = odds.replace("bckg", "[0.0, 1.0, 0.0]")
            lines.append(f"label = {{0, 0, {a:.4f}, {b:.4f}, {number}, {odds}}};")
    write_lines(path, lines)


def write_tuh(path, seizures, montage="01_tcp_ar", rate=256):
    """Returns the TCP channels that show the seizures."""
    scene = scene_of(path, seizures, rate)
    electrodes = (
        [e for e in NO_EARS if e not in ("FZ", "PZ")] if montage[-2:] == "_a" else ELECTRODES
    )
    reference = "LE" if "_le" in montage else "REF"
    labels = [f"EEG {name}-{reference}" for name in (*electrodes, "C3P", "EKG1")] + ["PHOTIC-REF"]
    signals = scene.signals()[[ELECTRODES.index(name) for name in electrodes] + [0, 1, 2]]
    write_edf(path, labels[::-1], signals[::-1], rate)
    pairs = {event.channel for event in scene.events()} - {"TERM"} or {"FP1-F7"}
    return sorted(pair for pair in pairs if set(pair.split("-")) <= set(electrodes))


def tusz_v2(root: Path):
    truth = {}
    for split, patient, session, montage, rate, seizures in [
        ("train", "aaaaaaaa", "s001_2011", "01_tcp_ar", 250, ONE),
        ("train", "aaaaaaaa", "s002_2012_05_17", "02_tcp_le", 256, []),
        ("train", "aaaaaaab", "s001_2011", "03_tcp_ar_a", 400, TWO),
        ("dev", "aaaaaaac", "s003_2013", "04_tcp_le_a", 256, ONE),
        ("eval", "aaaaaaad", "s001_2014", "01_tcp_ar", 512, ONE),
    ]:
        name = f"{patient}_{session[:4]}_t000"
        path = root / "edf" / split / patient / session / montage / f"{name}.edf"
        pairs, quiet = write_tuh(path, seizures, montage, rate), [("TERM", 0, 1, "bckg")]
        whole_head = [("TERM", *span, "seiz") for span in seizures]
        by_channel = [(pair, *span, "gnsz") for pair in pairs for span in seizures]
        by_channel += [("F7-T3", 20, 20, "fnsz")] * (seizures == TWO)
        write_csv(path.with_suffix(".csv_bi"), whole_head or quiet)
        write_csv(path.with_suffix(".csv"), by_channel or [("FP1-F7", 0, 1, "bckg")])
        truth[name] = seizures
    return truth


def tusz_v1(root: Path, test_split="dev_test"):
    truth = {}
    for split, montage, patient, session, seizures in [
        ("train", "01_tcp_ar", "00012345", "s001", ONE),
        ("train", "02_tcp_le", "00012345", "s002", []),
        ("train", "03_tcp_ar_a", "00000258", "s001", TWO),
        ("train", "01_tcp_ar", "00000259", "s001", ONE),
        (test_split, "01_tcp_ar", "00006546", "s001", ONE),
    ]:
        name = f"{patient}_{session}_t003"
        folder = root / "edf" / split / montage / patient[3:6] / patient / f"{session}_2011_05_17"
        pairs = write_tuh(folder / f"{name}.edf", seizures, montage)
        write_tse(folder / f"{name}.tse", seizures, "gnsz")
        write_tse(folder / f"{name}.tse_bi", seizures, "seiz")
        write_lbl(folder / f"{name}.lbl", seizures, pairs)
        write_lines(folder / f"{patient}_{session}.txt", ["An invented report."])
        truth[name] = seizures
    return truth


def dusz(root: Path):
    """A folder for each patient, whole-head labels only, and Nihon Kohden's spellings."""
    truth = {}
    for patient, part in [(1, "a"), (1, "b"), (2, "a"), (3, "a"), (4, "a")]:
        path = root / "export" / f"case {patient}" / f"visit {part}.edf"
        write_signals(path, scene_of(Path(f"{patient}{part}"), ONE, 200), label="EEG {}-Ref")
        write_tse(path.with_suffix(".tse_bi"), ONE, "seiz")
        truth[f"case_{patient}_visit_a" if part == "a" else "visit_b"] = ONE
    return truth


def eusz(root: Path):
    """One flat folder at 500 Hz, with per-channel labels only."""
    truth = {}
    for name in ("emory_01_1", "emory_01_2", "emory_02_1", "emory_03_1", "emory_04_1"):
        pairs = write_tuh(root / f"{name}.EDF", ONE, rate=500)
        write_csv(root / f"{name}.csv", [(pair, *ONE[0], "gnsz") for pair in pairs])
        truth[name] = ONE
    return truth


def _old_names(pair):
    for new, old in {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}.items():
        pair = pair.replace(new, old)
    return pair


def _write_chbmit(path, seizures):
    signals = scene_of(path, seizures).signals()
    if path.stem in ("chb12_27", "chb12_28"):
        labels = [
            f"{e}-CS2" if path.stem == "chb12_27" else e.replace("O1", "01") for e in ELECTRODES
        ]
    else:
        labels = [*CHBMIT_PAIRS[:4], "-", *CHBMIT_PAIRS[4:], "-", "ECG"]
        signals = derive(signals, tuple(map(_old_names, CHBMIT_PAIRS)))
        signals = np.insert(signals, [4, len(signals), len(signals)], 0, axis=0)
    write_edf(path, labels, signals, 256)
    if path.stem == "chb17b_69":
        path.write_bytes(path.read_bytes() + bytes(256))


def chbmit(root: Path):
    truth = {
        "chb01_03": ONE,
        "chb02_16+": ONE,
        "chb09_08": TWO,
        "chb12_27": ONE,
        "chb12_28": ONE,
        "chb17b_69": [],
        "chb21_19": ONE,
        "chb24_01": TWO,
        "chb24_02": [],
    }
    summaries = {}
    for name, seizures in truth.items():
        case = name[:5]
        _write_chbmit(root / case / f"{name}.edf", seizures)
        if name == "chb24_02":
            continue
        heading = "Channels changed:" if case in summaries else "Channels in EDF Files:"
        lines = summaries.setdefault(case, ["Data Sampling Rate: 256 Hz", "*" * 25, ""])
        lines += [heading, "*" * 22, "Channel 1: FP1-F7", "", f"File Name: {name}.edf"]
        lines += ["File Start Time: 26:59:50", "File End Time: 27:00:30"] * (case != "chb24")
        lines += [f"Number of Seizures in File: {len(seizures)}"]
        for number, (start, stop) in enumerate(seizures, 1):
            first, second = (f"{number} ", "1 ") if case == "chb09" else ("", "")
            lines += [f"Seizure {first}Start Time: {start} seconds"]
            lines += [f"Seizure {second}End Time:   {stop} seconds"]
        lines.append("")
    for case, lines in summaries.items():
        write_lines(root / case / f"{case}-summary.txt", lines)
    write_lines(root / "RECORDS-WITH-SEIZURES", ["chb17/chb17b_69.edf"])  # as wrong as the real one
    return truth


# Each recording's start in its header and its seizures, then each patient's list.
_SIENA_FILES = {
    "PN00-3": ("18.28.55", [(14, 34)]),
    "PN01-1": ("23.59.50", TWO),
    "PN06-1": ("04.21.22", ONE),
    "PN10-4.5.6": ("16.49.01", TWO),
    "PN11-1": ("11.37.25", ONE),
    "PN14-3": ("19.17.45", ONE),
}
_SIENA_LISTS = {
    "PN00": "Seizure n 3|File name: PN00-3.edf|Registration start time: 18.28.55|"
    "Registration end time:  18.29.35|Seizure start time: 18.29.09|Seizure end time: 19.29.29",
    "PN01": "File name: PN01.edf|Registration start time: 23.59.50||Seizure n 1|"
    "Start time: 23.59.54|End time: 00.00.04||Seizure n 2 (in sleep):|Start time: 00.00.14|"
    "End time:00.00.26",
    "PN06": "Seizure n 1:|File name: PNO6-1.edf |Registration start time: 04.21.22|"
    "Seizure start time: 04:21:32|Seizure end time: 04:21.47",
    "PN10": "Seizure n 4|File name:PN10-4.5.6.edf|Registration start time: 16.49.01|"
    "Seizure start time: 16.49.02 (CLINICAL ONSET); 16.49.05 (ELECTRIC ONSET)|"
    "Seizure end time: 16.49.20 opure 16.49.15||Seizure n 5|File name: PN10-4.5.6.edf|"
    "Seizure start time: 1 6.49.25|Seizure end time: 16.49.37",
    "PN11": "Seizure n 1|File name: PN11-.edf|Registration start time: 11.37.25|"
    "Seizure start time: 11.37.35|Seizure end time: 11.37.50",
    "PN14": "Seizure n 3|File name: PN14-3.edf|Registration start time: 16.17.45|"
    "Seizure start time: 19.17.55|Seizure end time: 19.18.10",
}


def siena(root: Path):
    for name, (clock, seizures) in _SIENA_FILES.items():
        path = root / name[:4] / f"{name}.edf"
        signals = scene_of(path, seizures, 512).signals()
        labels = [f"EEG {e if e in ('FP2', 'CZ') else e.title()}" for e in NO_EARS]
        rows = [ELECTRODES.index(e) for e in NO_EARS] + [0, 1, 2]
        write_edf(path, [*labels, "EKG EKG", "SPO2", "1"], signals[rows], 512)
        with path.open("r+b") as file:
            file.seek(176)
            file.write(clock.encode())
    for patient, text in _SIENA_LISTS.items():
        lines = [f" {patient}", "", "Data Sampling Rate: 512 Hz", "Channel 5: 1   ", ""]
        write_lines(
            root / patient / f"Seizures-list-{patient}.txt", lines + text.split("|"), "\r\n"
        )
    return {name: seizures for name, (_, seizures) in _SIENA_FILES.items()}


def bids(root: Path):
    truth = {}
    header = "onset duration eventType vigilance confidence channels dateTime recordingDuration"
    for subject, session, seizures in [
        (1, 1, ONE),
        (1, 2, []),
        (2, 1, TWO),
        (3, 1, ONE),
        (4, 1, ONE),
    ]:
        name = f"sub-0{subject}_ses-0{session}_task-szMonitoring_run-00"
        folder = root / f"sub-0{subject}" / f"ses-0{session}" / "eeg"
        path = folder / f"{name}_eeg.edf"
        write_signals(path, scene_of(path, seizures), NO_EARS, "{}-Avg")
        rows = [(a, b - a, "sz_gen_m_tonicClonic", "T3,F7") for a, b in seizures]
        rows = [(1, 2, "impd", "n/a"), *rows] if rows else [(0, SECONDS, "bckg", "n/a")]
        lines = [
            f"{a:.2f}\t{b:.2f}\t{kind}\tn/a\tn/a\t{channels}\t2000-01-01 00:00:00\t{SECONDS}.00"
            for a, b, kind, channels in rows
        ]
        write_lines(folder / f"{name}_events.tsv", [header.replace(" ", "\t"), *lines])
        truth[name] = seizures
    write_edf(folder.with_name("ecg") / f"{name}_ecg.edf", ["ECG"], np.zeros((1, 256)), 256)
    write_lines(root / "derivatives" / "filtered" / path.name, ["not raw"])
    write_lines(root / "dataset_description.json", ['{"Name": "Invented", "DatasetDOI": "v1.0.2"}'])
    return truth


# The recipe in egs/ that takes each tree.
RECIPES = {
    tusz_v1: "tusz",
    tusz_v2: "tusz",
    dusz: "dusz",
    eusz: "eusz",
    chbmit: "chbmit",
    siena: "siena",
    bids: "bids",
}
