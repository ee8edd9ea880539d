"""Mending a data directory's order and keys, without ever losing the tables that it had."""

from itertools import count
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import read_bytes, write_bytes
from ictus.base.progress import say, warn
from ictus.base.text import read_lines
from ictus.corpora.faults import listed
from ictus.corpora.store import Store
from ictus.corpora.tables import SPARSE_TABLES, Table, key_kind, remove_splits, table_paths
from ictus.corpora.validate import find_faults
from ictus.io.table import write_table


def _read_with_repeats(path: Path) -> Table:
    table: Table = {}
    for number, line in enumerate(read_lines(path), 1):
        key, value = (*line.strip().split(maxsplit=1), "", "")[:2]
        if key and table.setdefault(key, value) != value:
            raise IctusError(f"{path}:{number}: {key} has two different rows; delete one")
    return table


def _lacking(store: Store) -> dict[str, str]:
    """The utterances that some table lacks a row for, each with the first such table."""
    by_utterance = (table for name, table in store.tables.items() if key_kind(name) == "utterance")
    lacking: dict[str, str] = {}
    for utterance in dict.fromkeys(key for table in by_utterance for key in table):
        keys: dict[str | None, str] = {
            "utterance": utterance,
            "patient": store.utt2spk.get(utterance, ""),
            "recording": store.recording_of(utterance),
        }
        for name, table in store.tables.items():
            if name not in SPARSE_TABLES and keys[key_kind(name)] not in table:
                lacking.setdefault(utterance, name)
    return lacking


def _back_up(data: Path) -> Path:
    names = (f".backup{'' if number == 1 else number}" for number in count(1))
    backup = next(data / name for name in names if not (data / name).exists())
    for path in table_paths(data):
        write_bytes(backup / path.name, read_bytes(path))
    return backup


def fix(data: Path) -> None:
    """Sort the tables, and drop utterances that any of them lacks. Keeps a backup.

    e.g.: utils/fix_data_dir.sh data/train
    """
    if not (data / "utt2spk").is_file():
        raise IctusError(f"{data}: not a data directory: it has no utt2spk; prepare it")
    if not find_faults(data):
        say(f"{data} needs no mending")
        return
    paths = [path for path in table_paths(data) if path.name != "spk2utt"]
    store = Store({path.name: _read_with_repeats(path) for path in paths})
    lacking = _lacking(store)
    fixed = store.only(store.utt2spk.keys() - lacking.keys())
    if not fixed.utt2spk:
        empty = [name for name, table in store.tables.items() if not table]
        culprits = set(empty).difference(SPARSE_TABLES) or set(lacking.values())
        raise IctusError(
            f"{data}: no utterance would be left, so nothing was changed; "
            f"restore or remake {', '.join(sorted(culprits))}"
        )
    backup = _back_up(data)
    remove_splits(data)
    for name, table in fixed.tables.items():
        write_table(data / name, table)
    if lacking:
        write_table(backup / "dropped", {key: f"not in {name}" for key, name in lacking.items()})
        warn(f"dropped {len(lacking)} utterances; {backup / 'dropped'} lists them")
        for name in ("wav.scp", "reco2events"):
            if lost := sorted(store.tables.get(name, {}).keys() - fixed.tables.get(name, {})):
                warn(f"these recordings left {name}: {' '.join(lost)}")
    say(f"kept {len(fixed.utt2spk)} utterances; the old tables are in {backup}")
    if faults := find_faults(data):
        raise listed("these faults must be mended by hand", faults)
