"""Writing OpenFst's binary files, so that Kaldi's tools can use our graphs."""

import struct
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from ictus.base.files import write_bytes

PLAIN_PROPERTIES = 3  # expanded and mutable; nothing else is claimed
HEADER_FIELDS = "<iiQqqq"  # version, flags, properties, start, states, arcs
MAGIC = struct.pack("<i", 2125659606)


def signature(arc_type: bytes) -> bytes:
    return MAGIC + b"".join(struct.pack("<i", len(name)) + name for name in (b"vector", arc_type))


def header(arc_type: bytes, num_states: int, properties: int = PLAIN_PROPERTIES) -> bytes:
    start = 0 if num_states else -1
    return signature(arc_type) + struct.pack(HEADER_FIELDS, 2, 0, properties, start, num_states, 0)


def write_fst(path: Path, arcs: Sequence[tuple[Any, ...]], finals: Collection[int]) -> None:
    """Arcs are (source, target, input, output, cost), and state 0 is the start."""
    count = 1 + max(max(arc[:2]) for arc in arcs)
    parts = [header(b"standard", count)]
    for state in range(count):
        leaving = [struct.pack("<iifi", *arc[2:], arc[1]) for arc in arcs if arc[0] == state]
        parts += [
            struct.pack("<fq", 0 if state in finals else float("inf"), len(leaving)),
            *leaving,
        ]
    write_bytes(path, b"".join(parts))
