"""A study's initializers and solvers: names, labelled settings and sweeps."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .. import checks
from ..initializers import INITIALIZERS, find_initializer
from ..solvers import SOLVERS, find_solver
from . import spelling
from .importing import import_named
from .records import settings_record

_MOST_IN_A_SWEEP = 10_000
_REGISTRIES: dict[str, Mapping[str, Any]] = {"init": INITIALIZERS, "solver": SOLVERS}


def find_methods(role: str, value: Any, home: Path) -> dict[str, Any]:
    """The settings under each label, for the role "init" or "solver"."""
    methods: dict[str, Any] = {}
    for given, entry in spelling.entries(f"{role}s", value, "name"):
        for label, method in _expand(role, given, entry, home):
            known = methods.setdefault(spelling.label(label), method)
            if settings_record(known) != settings_record(method) or known != method:
                raise ValueError(f"two {role}s have the label {label!r}: give each its own")
    return methods


def _expand(role: str, label: str | None, entry: Any, home: Path) -> Iterator[tuple[str, Any]]:
    table = entry if isinstance(entry, Mapping) else {"name": entry}
    name = next((value for key, value in table.items() if str(key).lower() == "name"), label)
    if name is None:
        raise ValueError(f"each table in {role}s needs a name, got {checks.shown(table)}")
    name, base = _find(role, name, home)
    fields = [field.name for field in dataclasses.fields(base)]
    with spelling.within(f"{role} {label or name!r}"):
        table = spelling.keyed(table, ["name", "label", "sweep", *fields])
        label = spelling.label(table["label"]) if "label" in table else label
        fixed = {key: table[key] for key in fields if key in table}
        sweep = _check_sweep(spelling.keyed(table.get("sweep", {}), fields), fixed)
        for values in itertools.product(*sweep.values()):
            changes = fixed | dict(zip(sweep, values, strict=True))
            method = _changed(base, changes)
            yield _spell(label or name, method, list(sweep if label else changes)), method


def _find(role: str, value: Any, home: Path) -> tuple[str, Any]:
    """The settings that a name, a function or a settings object stands for, and their label."""
    registry = _REGISTRIES[role]
    if isinstance(value, str) and ":" not in value:
        name = spelling.one_of(role, value, registry)
        return name, registry[name]
    value = import_named(value, home) if isinstance(value, str) else value
    method = find_initializer(value, role) if role == "init" else find_solver(value)
    differences = {
        name: [key for key, setting in vars(method).items() if setting != vars(known)[key]]
        for name, known in registry.items()
        if type(known) is type(method)
    }
    if not differences:
        return getattr(value, "__name__", type(method).__name__.lower()), method
    nearest = min(differences, key=lambda name: len(differences[name]))
    return _spell(nearest, method, differences[nearest]), method


def _check_sweep(sweep: dict[str, Any], fixed: dict[str, Any]) -> dict[str, list[Any]]:
    if twice := sweep.keys() & fixed.keys():
        raise ValueError(f"{min(twice)} is both set and swept")
    lists = {key: spelling.listed(f"sweep.{key}", values) for key, values in sweep.items()}
    checks.whole("the sweep's size", math.prod(map(len, lists.values())), 1, _MOST_IN_A_SWEEP)
    return lists


def _changed(base: Any, changes: dict[str, Any]) -> Any:
    changes = {
        key: spelling.number(value.strip().lower()) if isinstance(value, str) else value
        for key, value in changes.items()
    }
    try:
        return dataclasses.replace(base, **changes)
    except (TypeError, ValueError) as error:
        lists = [key for key, value in changes.items() if isinstance(value, list)]
        if key := next((key for key in lists if str(error).startswith(key)), None):
            raise ValueError(f"{error}. To try several values, write sweep.{key} = [...]") from None
        raise


def _spell(name: str, method: Any, keys: list[str]) -> str:
    """A label such as de(mutation=0.7). The order of the keys makes no difference."""
    settings = ", ".join(f"{key}={getattr(method, key)}" for key in sorted(keys))
    return f"{name}({settings})" if keys else name
