"""One recording in each format that MNE reads. Samples are (signal, sample) in microvolts."""

import struct
from datetime import UTC, datetime, timedelta

import numpy as np

START = datetime(2020, 3, 1, 14, 30)
RATE = 250
STEP = 3200 / 32768  # Nihon Kohden's, so that every format can hold the same numbers


def raw_of(labels, samples, start=START, notes=()):
    import mne

    raw = mne.io.RawArray(samples / 1e6, mne.create_info(labels, RATE, "eeg"), verbose="error")
    raw.set_meas_date(start and start.replace(tzinfo=UTC))
    return raw.set_annotations(mne.Annotations(*zip(*notes, strict=True))) if notes else raw


def _multiplexed(samples):
    return np.rint(samples.T / STEP).astype("<i2").tobytes()


def brainvision(stem, labels, samples, start=START, notes=(), **options):
    import pybv

    events = [
        {"onset": round(at * RATE), "duration": round(length * RATE), "description": text}
        | {"type": "Comment"}
        for at, length, text in notes
    ]
    pybv.write_brainvision(
        data=samples / 1e6,
        sfreq=RATE,
        ch_names=labels,
        fname_base=stem.name,
        folder_out=stem.parent,
        events=events or None,
        meas_date=start,
        **options,
    )
    return stem.with_suffix(".vhdr")


def fif(stem, labels, samples, start=START, notes=(), suffix=".fif"):
    raw_of(labels, samples, start, notes).save(f"{stem}{suffix}", verbose="error")
    return stem.with_name(stem.name + suffix)


def eeglab(stem, labels, samples, start=None, notes=(), layout="inside"):
    """The samples are `inside` the .set, `packed` there, in its one `struct`, or in an `fdt`."""
    from scipy.io import savemat

    events = [(text, 1.0 + at * RATE, float(length * RATE)) for at, length, text in notes]
    fields = {
        "data": samples.astype("f4"),
        "nbchan": float(len(labels)),
        "pnts": float(samples.shape[1]),
        "trials": 1.0,
        "srate": float(RATE),
        "chanlocs": np.array([(label,) for label in labels], [("labels", object)]),
        "event": np.array(events, [(key, object) for key in ("type", "latency", "duration")]),
    }
    if layout == "fdt":
        stem.with_suffix(".fdt").write_bytes(samples.T.astype("<f4").tobytes())
        fields["data"] = f"{stem.name}.fdt"
    path = stem.with_suffix(".set")
    savemat(
        path, {"EEG": fields} if layout == "struct" else fields, do_compression=layout == "packed"
    )
    return path


def persyst(stem, labels, samples, start=START, notes=(), clocks=((0, 52200),)):
    """As an anonymised export from Windows is: no date of birth, and a drive in the path."""
    stem.with_suffix(".dat").write_bytes(_multiplexed(samples))
    lines = [
        *("[FileInfo]", rf"File=D:\EEG\{stem.name}.dat", "FileType=Interleaved"),
        *(f"SamplingRate={RATE}", "HeaderLength=0", f"Calibration={STEP}"),
        *(f"WaveformCount={len(labels)}", "DataType=0", "", "[ChannelMap]"),
        *(f"{label}-Ref={number}" for number, label in enumerate(labels, 1)),
        *("[Patient]", "Last=M\xfcller", f"TestDate={start:%m/%d/%Y}", f"TestTime={start:%T}"),
        *("[SampleTimes]", *(f"{sample}={clock}" for sample, clock in clocks)),
        *("[Comments]", *(f"{at},{length},0,100,{text}" for at, length, text in notes)),
    ]
    stem.with_suffix(".lay").write_bytes("\r\n".join(lines).encode("latin-1"))
    return stem.with_suffix(".lay")


def nicolet(stem, labels, samples, start=START, notes=()):
    stem.with_suffix(".data").write_bytes(_multiplexed(samples))
    stem.with_suffix(".head").write_text(
        f"start_ts={start:%Y-%m-%d %T}.000\nnum_samples={samples.shape[1]}\nsample_freq={RATE}\n"
        f"conversion_factor={STEP}\nnum_channels={len(labels)}\n"
        f"elec_names=[{','.join(labels)}]\npat_id=1\nadm_id=1\nrec_id=1\n"
    )
    return stem.with_suffix(".data")


def nihon_kohden(stem, labels, samples, start=START, notes=(), blocks=((0, 0),)):
    """`blocks` gives the first sample of each, and its seconds after the start."""
    version, content = b"EEG-1100A V01.00", bytearray(0x17FE)
    content[:16] = content[0x81:0x91] = version
    struct.pack_into("<BI", content, 0x91, 1, 0x400)
    content[0x400 + 17] = len(blocks)
    pieces = np.split(samples, [first for first, _ in blocks[1:]], axis=1)
    for number, ((_, seconds), piece) in enumerate(zip(blocks, pieces, strict=True)):
        struct.pack_into("<I", content, 0x400 + 18 + 20 * number, len(content))
        clock = bytes.fromhex(f"{start + timedelta(seconds=seconds):%y%m%d%H%M%S}")
        tenths = piece.shape[1] * 10 // RATE
        content += struct.pack("<B19x6sHI6xB", 1, clock, 0xC000 | RATE, tenths, len(labels))
        content += b"".join(struct.pack("B9x", code) for code in range(len(labels)))
        with_marks = np.vstack([piece, np.zeros(piece.shape[1])])
        content += (np.rint(with_marks.T / STEP) + 0x8000).astype("<u2").tobytes()
    names = "".join(f"{code:04}={label}\n" for code, label in enumerate(labels))
    stem.with_suffix(".21E").write_text(f"[ELECTRODE]\n{names}")
    stem.with_suffix(".PNT").write_bytes(
        version.ljust(0x40, b"\0") + f"{start:%Y%m%d%H%M%S}".encode()
    )
    log = bytearray(version.ljust(0x400, b"\0") + b"\0" + version + bytes([0, len(notes), 0]))
    struct.pack_into("<BI", log, 0x91, 1, 0x400)
    for at, _, text in notes:
        log += text.encode().ljust(20, b"\0") + f"0000{at:02}".encode().ljust(25, b"0")
    stem.with_suffix(".LOG").write_bytes(log)
    stem.with_suffix(".EEG").write_bytes(content)
    return stem.with_suffix(".EEG")


WRITERS = [brainvision, eeglab, fif, nicolet, nihon_kohden, persyst]
