"""Subsetting, splitting, copying and combining data directories, features included."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from ictus.base.errors import IctusError
from ictus.base.progress import say, warn
from ictus.corpora.splits import seeded_order
from ictus.corpora.store import Store
from ictus.corpora.tables import (
    FEATURE_TABLES,
    SPARSE_TABLES,
    Table,
    invert_utt2spk,
    key_kind,
)
from ictus.io.table import byte_order, read_table
from ictus.jobs.balance import balance


def _publish(store: Store, dest: Path, sources: Iterable[Path]) -> None:
    if any(dest.resolve() == source.resolve() for source in sources):
        raise IctusError(f"{dest}: is also the source; name another directory for the result")
    if not store.utt2spk:
        raise IctusError(f"{dest}: would hold no utterances; check what was selected")
    store.publish(dest)


def _groups(store: Store, by: str) -> dict[str, list[str]]:
    """Utterances under their patient, their recording or themselves."""
    owner = {"patient": store.utt2spk.__getitem__, "recording": store.recording_of}.get(by, str)
    groups: dict[str, list[str]] = {}
    for utterance in sorted(store.utt2spk, key=byte_order):
        groups.setdefault(owner(utterance), []).append(utterance)
    return groups


def _subset(source: Path, by: str, keys: Iterable[str], dest: Path, store: Store) -> None:
    groups, keys = _groups(store, by), list(keys)
    if absent := [key for key in keys if key not in groups]:
        raise IctusError(f"{source}: has no {by} {', '.join(absent[:5])}; check the list")
    _publish(store.only({one for key in keys for one in groups[key]}), dest, [source])


def subset_patients(source: Path, patients: Iterable[str], dest: Path) -> None:
    _subset(source, "patient", patients, dest, Store.read(source))


def subset_recordings(source: Path, recordings: Iterable[str], dest: Path) -> None:
    _subset(source, "recording", recordings, dest, Store.read(source))


def subset(
    source: Path,
    count_and_dest: list[str],
    *,
    spk_list: Annotated[Path | None, "keep the patients in this file"] = None,
    reco_list: Annotated[Path | None, "keep the recordings in this file"] = None,
    utt_list: Annotated[Path | None, "keep the utterances in this file"] = None,
    speakers: Annotated[bool, "with a count, take whole patients"] = False,
    first: Annotated[bool, "with a count, take the first instead of a random choice"] = False,
    seed: Annotated[int, "seed of the random choice"] = 0,
) -> None:
    """Keep part of a data directory: a list, or whole recordings up to a count of utterances.

    e.g.: utils/subset_data_dir.sh data/train 500 data/train_500
          utils/subset_data_dir.sh --spk-list patients.txt data/train data/train_some
    """
    *count, dest = count_and_dest
    lists = {"patient": spk_list, "recording": reco_list, "utterance": utt_list}
    given = [(by, path) for by, path in lists.items() if path]
    if len(count) + len(given) != 1 or not all(text.isdecimal() for text in count):
        raise IctusError("give either a count or one of --spk-list, --reco-list and --utt-list")
    store = Store.read(source)
    if given:
        by, path = given[0]
        keys = list(read_table(path))
    else:
        by, keys, wanted = "patient" if speakers else "recording", [], int(count[0])
        if wanted > len(store.utt2spk):
            raise IctusError(f"{source}: has only {len(store.utt2spk)} utterances; ask for fewer")
        groups = _groups(store, by)
        for key in groups if first else seeded_order(groups, seed):
            if wanted > 0:
                keys.append(key)
                wanted -= len(groups[key])
    _subset(source, by, keys, Path(dest), store)


def split(
    data: Path,
    nj: int,
    *,
    per_utt: Annotated[bool, "split by utterance, into split<nj>utt"] = False,
) -> None:
    """Split a data directory by patient into <data>/split<nj>/{1..nj}, balanced by duration.

    e.g.: utils/split_data.sh data/train 4
    """
    store = Store.read(data)
    if not store.utt2spk:
        raise IctusError(f"{data}: holds no utterances, so there is nothing to split")
    if nj < 1:
        raise IctusError(f"the number of parts must be at least 1, not {nj}")
    groups = _groups(store, "utterance" if per_utt else "patient")
    if len(groups) < nj and not per_utt:
        say(f"{data} has only {len(groups)} patients, so it is split by recording")
        groups = _groups(store, "recording")
    if len(groups) < nj:
        say(f"{data} has only enough for {len(groups)} parts, so nj is lowered from {nj}")
        nj = len(groups)
    durations = store.tables.get("utt2dur", {})
    try:
        weights = {k: sum(float(durations.get(one, 1)) for one in v) for k, v in groups.items()}
    except ValueError as error:
        raise IctusError(f"{data / 'utt2dur'}: {error}; run utils/validate_data_dir.sh") from error
    for number, keys in enumerate(balance(weights, nj), 1):
        part = store.only({one for key in keys for one in groups[key]})
        part.publish(data / f"split{nj}{'utt' * per_utt}" / str(number))


def copy(
    source: Path,
    dest: Path,
    *,
    spk_prefix: Annotated[str, "put before each patient id"] = "",
    utt_prefix: Annotated[str, "put before each utterance id; by default --spk-prefix"] = "",
    reco_prefix: Annotated[str, "put before each recording id"] = "",
) -> None:
    """Copy a data directory. Features are not copied, but still pointed to.

    e.g.: utils/copy_data_dir.sh data/train data/train_copy
    """
    store, utt_prefix = Store.read(source), utt_prefix or spk_prefix
    prefixes: dict[str | None, str] = {
        "patient": spk_prefix,
        "utterance": utt_prefix,
        "recording": reco_prefix if "segments" in store.tables else utt_prefix,
    }
    tables = {}
    for name, table in store.tables.items():
        before_key = prefixes[key_kind(name)]
        before_value = {"utt2spk": spk_prefix, "segments": reco_prefix}.get(name, "")
        tables[name] = {before_key + key: before_value + value for key, value in table.items()}
    tables["spk2utt"] = invert_utt2spk(tables["utt2spk"])
    _publish(Store(tables, store.settings), dest, [source])


def _merged(name: str, stores: dict[Path, Store]) -> Table:
    merged: Table = {}
    for path, store in stores.items():
        for key, value in store.tables.get(name, {}).items():
            if merged.setdefault(key, value) != value:
                cure = (
                    "a patient's statistics differ; combine first and make features afterwards"
                    if name == "cmvn.scp"
                    else "give one new ids with utils/copy_data_dir.sh"
                )
                raise IctusError(f"{path / name}: {key} differs in an earlier source; {cure}")
    return merged


def combine(dest: Path, sources: list[Path]) -> None:
    """Join data directories. The destination comes first, as in Kaldi.

    e.g.: utils/combine_data.sh data/train_dev data/train data/dev
    """
    stores = {path: Store.read(path).migrated() for path in sources}
    first, *others = stores.values()
    names = sorted({name for store in stores.values() for name in store.tables} - {"spk2utt"})
    partial = [
        name
        for name in names
        if name not in SPARSE_TABLES and any(name not in s.tables for s in stores.values())
    ]
    if essential := {"segments", "wav.scp", "utt2channel"}.intersection(partial):
        raise IctusError(f"only some sources have {min(essential)}; prepare them the same way")
    if "feats.scp" in partial:
        partial = sorted({*partial, *set(FEATURE_TABLES).intersection(names)})
    if partial:
        warn(f"not every source has {', '.join(partial)}, so {dest} does not get them")
    settings = {n: c for n, c in first.settings.items() if all(n in s.settings for s in others)}
    for path, store in stores.items():
        for name, content in settings.items():
            if store.settings[name] != content:
                raise IctusError(
                    f"{path / name}: differs from {sources[0] / name}; "
                    "combine only data with the same montage and features"
                )
    tables = {name: _merged(name, stores) for name in names if name not in partial}
    tables["spk2utt"] = invert_utt2spk(tables["utt2spk"])
    _publish(Store(tables, settings), dest, sources)
