"""Reading options as people type them: any case, lists in a string, ranges, 1e5 and 1000D."""

import contextlib
import difflib
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from .. import checks

_MOST_IN_A_RANGE = 10_000
_MOST_LABEL_LENGTH = 400
#: TOML puts these in the last table if they are added at the end of a file.
_TOP_KEYS = "out", "functions", "dims", "inits", "solvers", "runs", "budget", "target_error"


class Budget(NamedTuple):
    evaluations: int
    per_variable: bool

    def at(self, dim: int) -> int:
        return self.evaluations * (dim if self.per_variable else 1)


@contextlib.contextmanager
def within(place: str) -> Iterator[None]:
    """Say in a refusal which part of the study it is about."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{place}: {error}") from error.__cause__


def keyed(table: Any, known: Iterable[str]) -> dict[str, Any]:
    """The table with its keys spelled as `known` has them. A mistyped key gets a suggestion."""
    if not isinstance(table, Mapping):
        raise TypeError(f"expected a table of keys and values, got {checks.shown(table)}")
    names, result = list(known), {}
    for key, value in table.items():
        name = str(key).strip().lower().replace("-", "_")
        if name not in names:
            close = difflib.get_close_matches(name, names, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            if name in _TOP_KEYS:
                hint = " It belongs at the top of the file, above the first [table]."
            raise ValueError(f"unknown key {key!r}.{hint} The keys here are {', '.join(names)}")
        if name in result:
            raise ValueError(f"the key {name!r} is given twice")
        result[name] = value
    return result


def one_of(what: str, name: str, known: Iterable[str]) -> str:
    return checks.choice(what, name.strip().lower().replace("_", "-"), known)


def listed(name: str, value: Any) -> list[Any]:
    """The items of a list, of a string with commas, or a lone item."""
    if isinstance(value, str):
        items: list[Any] = [item.strip() for item in value.split(",") if item.strip()]
    elif isinstance(value, Iterable) and not isinstance(value, Mapping) and not callable(value):
        items = list(value)
    else:
        items = [value]
    if not items:
        raise ValueError(f"{name} is empty")
    return items


def number(value: Any) -> Any:
    """The number that a string spells. Anything else is left for a check to refuse."""
    if isinstance(value, str):
        for kind in int, float:
            try:
                return kind(value)
            except ValueError:
                continue
    return value


def whole_numbers(name: str, value: Any, most: int, prefix: str) -> list[int]:
    """Distinct numbers from a list or from text such as "1,3-30". Each may carry the prefix."""
    found: list[int] = []
    for item in listed(name, value):
        for piece in listed(name, item):
            ends = [piece]
            if isinstance(piece, str):
                ends = re.split(r"(?<=\d)\s*[-–]\s*", piece.lower(), maxsplit=1)
                ends = [end.removeprefix(prefix) for end in ends]
            first, last = (checks.whole(name, number(ends[i]), 1, most) for i in (0, -1))
            if not 0 <= last - first < _MOST_IN_A_RANGE:
                raise ValueError(
                    f"a range in {name} must ascend and hold at most {_MOST_IN_A_RANGE:,} "
                    f"numbers, got {piece!r}"
                )
            found += range(first, last + 1)
    return list(dict.fromkeys(found))


def budgets(value: Any) -> list[Budget]:
    """Counts of evaluations. One that ends in D is for each variable."""
    if isinstance(value, str) and re.search(r"\d,0|^\s*\d\d?,\d{3}(?!\d)", value):
        raise ValueError(
            f"budget {value!r} is ambiguous, since a comma separates budgets: "
            "write thousands as 10000 or 1e4"
        )
    found = []
    for item in listed("budget", value):
        scaled = isinstance(item, str) and re.fullmatch(r"(.*?)[\s*×x]*d\s*", item, re.IGNORECASE)
        count = number(scaled[1] if scaled else item)
        if isinstance(count, str):
            raise ValueError(f'budget must be like 50000, 1e5 or "1000D", got {item!r}')
        found.append(Budget(checks.whole("budget", count, 1), bool(scaled)))
    return found


def label(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"a label must be text, got {checks.shown(value)}: put it in quotes")
    has_controls = re.search("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", value)
    if has_controls or not value.strip() or len(value) > _MOST_LABEL_LENGTH:
        raise ValueError(
            f"a label must be one line of 1 to {_MOST_LABEL_LENGTH} characters, "
            f"got {checks.shown(value)}"
        )
    return value


def entries(name: str, value: Any, main_key: str) -> list[tuple[str | None, Any]]:
    """The (label, entry) pairs of a list of entries, or of a table from labels to entries.

    A table that has `main_key` is itself one entry.
    """
    if not isinstance(value, Mapping):
        return [(None, entry) for entry in listed(name, value)]
    if any(str(k).lower() == main_key and not isinstance(v, Mapping) for k, v in value.items()):
        return [(None, value)]
    return [(label(key), value[key]) for key in listed(name, value.keys())]
