"""Reading a study's folder. This takes no lock and changes nothing."""

import json
import re
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

FORMAT = 1
MANIFEST, RUNS = "manifest.json", "runs"
_MANIFEST_KEYS = {
    "seed": int,
    "target_error": float | None,
    "problems": list,
    "inits": list,
    "solvers": list,
    "request": dict,
    "environments": list,
}
_FILE_NAME = re.compile(r"(\d+)-(done|failed)-([0-9a-f]{8})\.parquet")


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        reason = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise FileNotFoundError(f"{folder} isn't a study: {reason}")
    try:
        manifest = json.loads(path.read_bytes())
        version = manifest["format"]
        if version <= FORMAT:
            for key, kind in _MANIFEST_KEYS.items():
                if not isinstance(manifest[key], kind):
                    raise TypeError(f"{key} has the wrong type")
    except (ValueError, TypeError, KeyError) as error:
        raise ValueError(
            f"{path} is damaged, or isn't a study's manifest ({type(error).__name__}: {error}). "
            "Nothing was changed: restore it, or use another folder"
        ) from None
    if version > FORMAT:
        raise ValueError(
            f"{folder} has format version {version}, and this release of fastinit knows versions "
            f"up to {FORMAT}. Nothing was changed: upgrade fastinit to open it"
        )
    return dict(manifest)


def file_name(number: int, failed: bool, content: Any) -> str:
    return f"{number:06}-{'failed' if failed else 'done'}-{zlib.crc32(content):08x}.parquet"


def result_files(folder: Path) -> list[tuple[Path, int, bool]]:
    """Each file of results in the order written, with its number and whether its runs failed."""
    found = []
    for path in (folder / RUNS).glob("[!._]*"):
        if match := _FILE_NAME.fullmatch(path.name):
            found.append((path, int(match[1]), match[2] == "failed"))
        else:
            warnings.warn(f"{path} is ignored, since no study wrote it", stacklevel=2)
    return sorted(found, key=lambda file: file[1:])


def _warn_of_damage(path: Path) -> None:
    message = f"{path} is damaged, so its runs are left out. Resume the study to make them again"
    warnings.warn(message, stacklevel=2)


def read_file(
    path: Path, columns: Sequence[str] | None, on_damage: Callable[[Path], None] = _warn_of_damage
) -> pa.Table | None:
    """A file's rows, or None if it is gone or doesn't match the checksum in its name."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:  # failures that a running study has just taken up again
        return None
    if not content or not path.name.endswith(f"-{zlib.crc32(content):08x}.parquet"):
        on_damage(path)
        return None
    return pq.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False)


def read_tables(folder: Path, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
    """The stored rows, a file at a time."""
    for path, _, _ in result_files(folder):
        if (table := read_file(path, columns)) is not None:
            yield table
