"""EDF files built byte by byte, faults and all."""

from dataclasses import dataclass

import numpy as np

ELECTRODES = "FP1 FP2 F7 F3 FZ F4 F8 T3 C3 CZ C4 T4 T5 P3 PZ P4 T6 O1 O2 A1 A2".split()  # noqa: SIM905


@dataclass
class Trace:
    """`digital` is stored as it is; by default one step is 0.1 uV."""

    label: str | bytes
    digital: np.ndarray
    per_record: int | str = 250
    unit: str | bytes = "uV"
    physical: tuple = (-3200, 3200)
    limits: tuple = (-32000, 32000)


def trace(label, microvolts, per_record=250, **header):
    return Trace(label, np.rint(np.asarray(microvolts) * 10), per_record, **header)


def sine(hz, seconds, rate=250, amplitude=100.0, start=0.0):
    return amplitude * np.sin(2 * np.pi * hz * (start + np.arange(round(seconds * rate)) / rate))


def noise(seconds, seed=0, rate=250):
    return np.random.default_rng(seed).normal(0, 20, round(seconds * rate)).round(1)


def head(seconds=4, labels=ELECTRODES):
    """Noise on every electrode, the same for the same place in the list."""
    return [trace(label, noise(seconds, seed)) for seed, label in enumerate(labels)]


def stamps(onsets):
    return [f"+{onset}\x14\x14\0".encode() for onset in onsets]


def _field(value, width):
    raw = value if isinstance(value, bytes) else str(value).encode()
    assert len(raw) <= width, value
    return raw.ljust(width)


def edf_bytes(
    traces,
    *,
    notes=None,
    seconds=1,
    declared=None,
    marker=None,
    clock="01.02.0304.05.06",
    patient="X X X X",
    bdf=False,
):
    """`notes` holds the annotation signal's bytes, one entry a record."""
    width = 3 if bdf else 2
    count = len(notes) if notes else len(traces[0].digital) // traces[0].per_record
    columns = [
        one.digital.astype("<i4").view("u1").reshape(-1, 4)[:, :width].reshape(count, -1)
        for one in traces
    ]
    if notes:
        size = -(-max(map(len, notes)) // width)
        traces = [*traces, Trace("EDF Annotations", None, size, "", (-1, 1), (-32768, 32767))]
        packed = b"".join(note.ljust(size * width, b"\0") for note in notes)
        columns.append(np.frombuffer(packed, "u1").reshape(count, -1))
    fields = [
        (b"\xffBIOSEMI" if bdf else 0, 8),
        (patient, 80),
        ("Startdate X X X X", 80),
        (clock, 16),
        (256 * (len(traces) + 1), 8),
        (marker or ("EDF+C" if notes else ""), 44),
        (count if declared is None else declared, 8),
        (seconds, 8),
        (len(traces), 4),
    ]
    rows = [(t.label, "", t.unit, *t.physical, *t.limits, "", t.per_record, "") for t in traces]
    for values, size in zip(
        zip(*rows, strict=True), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True
    ):
        fields += [(value, size) for value in values]
    return b"".join(_field(*field) for field in fields) + np.hstack(columns).tobytes()


def write(path, traces, **header):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(edf_bytes(traces, **header))
    return path


def patched(content, offset, text, width=8):
    return content[:offset] + _field(text, width) + content[offset + width :]
