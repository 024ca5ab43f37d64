"""The one writer of a study's folder.

Files of finished runs are never changed, and no run is ever in two files, so a reader needs no
lock and a crash needs no repair.
"""

import contextlib
import json
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from . import folder
from .design import Study
from .durable import explaining, replacing
from .manifest import updated
from .rows import SCHEMA, Key, Rows, by_case, to_table

_LOCK, _DRAFT, _DAMAGED = ".lock", ".draft", "damaged"
_MOST_BYTES_HELD = 2**23
#: Runs are saved after a twentieth of the time so far, within these seconds: so a crash costs
#: little, and a long study doesn't make too many files.
_SHARE_AT_RISK, _SHORTEST_WAIT, _LONGEST_WAIT = 0.05, 1.0, 60.0
_REPETITIVE = [*Key._fields, "seed", "optimum", "nfev", "nfev_init", "nit", "failure"]


@contextlib.contextmanager
def open_writer(study: Study) -> Iterator["Writer"]:
    """Lock the study's folder. What the writer holds is saved however the block ends."""
    out = study.out
    _stored_manifest(out)  # a folder that is refused is left as it was
    lock = filelock.FileLock(out / _LOCK, timeout=0)
    with explaining(out):
        (out / folder.RUNS).mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(filelock.Timeout):
            lock.acquire()
    if not lock.is_locked:
        raise BlockingIOError(
            f"another study is writing to {out}: wait for it to end, or use another folder"
        )
    try:
        writer = Writer(study)
        try:
            yield writer
        finally:
            writer.save()
    finally:
        lock.release()


def _stored_manifest(out: Path) -> dict[str, Any] | None:
    if (out / folder.MANIFEST).exists():
        return folder.read_manifest(out)
    if any((out / folder.RUNS).glob("[!.]*")):
        raise ValueError(
            f"{out / folder.RUNS} has files, but there is no {folder.MANIFEST} to say what they "
            "are: restore it, or use another folder"
        )
    return None


class Writer:
    def __init__(self, study: Study) -> None:
        self._out, self._runs = study.out, study.runs
        #: For each case with stored runs, which of the runs asked for are finished.
        self._finished: dict[Key, NDArray[np.bool_]] = {}
        self._held: list[Rows] = []
        self._bytes_held = 0

        files = folder.result_files(self._out)
        self._number = 1 + max((number for _, number, _ in files), default=0)
        for path, _, failed in files:
            if not failed:
                self._note_finished(path)
        stored = _stored_manifest(self._out)
        manifest = updated(stored, study, self._finished)
        if manifest != stored:
            with replacing(self._out / folder.MANIFEST, self._out / _DRAFT) as file:
                file.write(f"{json.dumps(manifest, indent=1)}\n".encode())
        self.seed: int = manifest["seed"]
        asked = {case.key for case in study.cases}
        for path, _, failed in files:
            if failed:
                self._drop_failures(path, asked)
        self._began = self._saved = time.monotonic()

    def missing(self, key: Key) -> range | NDArray[np.int64]:
        """The numbers of the runs that a case lacks."""
        finished = self._finished.get(key)
        return range(self._runs) if finished is None else np.flatnonzero(~finished)

    def add(self, pieces: list[Rows]) -> None:
        """Take rows, if there are any, and save what is due."""
        self._held += pieces
        self._bytes_held += sum(c.nbytes for piece in pieces for c in piece.columns.values())
        now = time.monotonic()
        wait = min(max(_SHARE_AT_RISK * (now - self._began), _SHORTEST_WAIT), _LONGEST_WAIT)
        if self._held and (now - self._saved >= wait or self._bytes_held >= _MOST_BYTES_HELD):
            self.save()

    def save(self) -> None:
        """If this is interrupted, doing it again writes the same files under the same names."""
        for failed in False, True:
            if pieces := [p for p in self._held if ("failure" in p.columns) == failed]:
                self._write(to_table(pieces, self.seed), failed)
        self._held, self._bytes_held, self._saved = [], 0, time.monotonic()
        self._number += 1

    def _write(self, table: pa.Table, failed: bool, instead_of: Path | None = None) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, use_dictionary=_REPETITIVE, write_statistics=Key._fields)
        content = sink.getvalue()
        path = self._out / folder.RUNS / folder.file_name(self._number, failed, content)
        with replacing(path, self._out / _DRAFT) as file:
            file.write(content)
            if instead_of is not None:
                file.flush()
                instead_of.unlink()

    def _note_finished(self, path: Path) -> None:
        table = folder.read_file(path, [*Key._fields, "run"], self._set_aside)
        if table is not None:
            numbers = table["run"].to_numpy()
            for key, positions in by_case(table):
                if key not in self._finished:
                    self._finished[key] = np.zeros(self._runs, bool)
                runs = numbers[positions]
                self._finished[key][runs[runs < self._runs]] = True

    def _drop_failures(self, path: Path, asked: set[Key]) -> None:
        """Forget the failures that are about to be tried again."""
        table = folder.read_file(path, SCHEMA.names, self._set_aside)
        if table is None:
            return
        kept = table["run"].to_numpy() >= self._runs
        for key, positions in by_case(table):
            kept[positions] |= key not in asked
        if not kept.any():
            path.unlink()
        elif not kept.all():
            self._write(table.filter(kept), True, instead_of=path)
            self._number += 1

    def _set_aside(self, path: Path) -> None:
        place = self._out / _DAMAGED / f"{path.name}.{time.time_ns()}"
        with explaining(place):
            place.parent.mkdir(exist_ok=True)
            path.replace(place)
        message = (
            f"{path} is damaged. It is set aside in {place.parent}, and its runs count as missing"
        )
        warnings.warn(message, stacklevel=2)
