"""Bringing the manifest up to date with a study, unless they disagree."""

import copy
import datetime
import functools
import json
import os
import platform
import warnings
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

import llvmlite.binding

from .. import __version__
from .design import Study
from .folder import FORMAT
from .records import Record, settings_record
from .rows import Key

_LIBRARIES = "numpy", "numba", "llvmlite", "scipy", "pyarrow", "opfunu"


def updated(stored: dict[str, Any] | None, study: Study, finished: Iterable[Key]) -> dict[str, Any]:
    """The manifest with the study's labels added. Settings are binding once a run has used them."""
    used: set[tuple[Any, ...]] = set()
    for key in finished:
        used |= {("problem", key.problem, key.dim), ("init", key.init), ("solver", key.solver)}
    manifest: dict[str, Any] = {"format": FORMAT, "seed": 0, "target_error": None}
    manifest |= {"problems": [], "inits": [], "solvers": [], "request": {}, "environments": []}
    manifest |= copy.deepcopy(stored or {})

    protocol = {
        "seed": manifest["seed"] if study.seed is None else study.seed,
        "target_error": study.target_error,
    }
    changes = _differences({name: manifest[name] for name in protocol}, protocol) if used else []
    for role, known, name, record in _labels(manifest, study):
        entry = known.get(tuple(name.values()))
        if entry is None:
            manifest[f"{role}s"].append(entry := dict(name))
        elif (role, *name.values()) in used:
            what = f"{role} {name['label']!r}"
            found = _differences(record.defaults | entry["settings"], record.settings)
            changes += [f"{what}: {change}" for change in found]
            if not found and record.code != entry["code"]:
                message = f"the code or data of {what} has changed. Its stored runs are kept"
                warnings.warn(message, stacklevel=2)
        entry.update(settings=record.settings, code=record.code)
    if changes:
        raise ValueError(
            f"{study.out} holds runs with other settings: {'; '.join(dict.fromkeys(changes))}. "
            "Put the settings back, or use a new label or another folder"
        )
    _note_environment(manifest["environments"])
    return manifest | protocol | {"request": _request(study)}


def _labels(manifest: dict[str, Any], study: Study) -> Iterator[tuple[str, Any, Any, Record]]:
    """For each label: its role, the manifest's entries of that role, its name and its record."""
    known: Any = {(entry["label"], entry["dim"]): entry for entry in manifest["problems"]}
    for subject in study.subjects:
        yield "problem", known, {"label": subject.label, "dim": subject.dim}, subject.record
    for role, methods in ("init", study.inits), ("solver", study.solvers):
        known = {(entry["label"],): entry for entry in manifest[f"{role}s"]}
        for label, method in methods.items():
            yield role, known, {"label": label}, settings_record(method)


def _differences(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    def spell(settings: dict[str, Any], name: str) -> str:
        return json.dumps(settings[name], ensure_ascii=False) if name in settings else "absent"

    names = ["class"] if before.get("class") != now.get("class") else before | now
    return [
        f"{name} was {spell(before, name)} and is now {spell(now, name)}"
        for name in names
        if before.get(name, ...) != now.get(name, ...)
    ]


def _request(study: Study) -> dict[str, Any]:
    return {
        "problems": [list(task) for task in dict.fromkeys(case.key[:3] for case in study.cases)],
        "inits": list(study.inits),
        "solvers": list(study.solvers),
        "runs": study.runs,
    }


def _note_environment(environments: list[dict[str, Any]]) -> None:
    here = _environment()
    if environments and (before := environments[-1]["fastinit"]) != __version__:
        warnings.warn(
            f"the stored runs are from fastinit {before}, and this is {__version__}: "
            "the same seed may give other results now",
            stacklevel=2,
        )
    if not environments or any(environments[-1].get(name) != here[name] for name in here):
        since = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        environments.append({"since": since, **here})


@functools.cache
def _environment() -> dict[str, Any]:
    return {
        "fastinit": __version__,
        "python": platform.python_version(),
        "libraries": {name: _version(name) for name in _LIBRARIES},
        "system": f"{platform.system()} {platform.machine()}",
        "cpu": _cpu(),
        "cores": os.cpu_count(),
    }


def _version(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None


def _cpu() -> str:
    family, facts = llvmlite.binding.get_host_cpu_name(), Path("/proc/cpuinfo")
    lines = facts.read_text().splitlines() if os.access(facts, os.R_OK) else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{models[0]} ({family})" if models else str(family)
