"""What the frozen settings of initializers and solvers have in common."""

import dataclasses
from collections.abc import Callable
from typing import Any


@dataclasses.dataclass(frozen=True)
class Settings:
    def _check(self, field: str, check: Callable[..., Any], *limits: Any) -> None:
        """Check a field, and store it as a plain value, so that 1 and 1.0 compile alike."""
        object.__setattr__(self, field, check(field, getattr(self, field), *limits))

    def _check_optional(self, field: str, check: Callable[..., Any], *limits: Any) -> None:
        if getattr(self, field) is not None:
            self._check(field, check, *limits)
