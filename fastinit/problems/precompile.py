"""Compiling the built-in problems ahead of their first use."""

import numpy as np

from .basic import SCALES, VARIANTS, basic_component
from .problem import Problem
from .suites import SUITES


def compile_problems() -> None:
    """Compile every kernel that a built-in problem uses, or load it. No data file is read."""
    origin, bbob = np.zeros(2), SUITES["bbob"]
    for name in *SCALES, *VARIANTS:
        Problem(name, [basic_component(name, origin, None)], 0.0)(origin)
    Problem("composition", [basic_component("sphere", origin, None)] * 2, 0.0)(origin)
    for number in bbob.numbers:
        bbob.build(number, len(origin))(origin)
