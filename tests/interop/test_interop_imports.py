import subprocess
import sys

import pytest

from fastinit import interop


def test_importing_interop_imports_no_optimizer():
    script = """
import sys
from fastinit.interop import *
assert not {"pymoo", "pygmo", "mealpy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("name", interop.__all__)
def test_a_missing_library_is_named_with_the_cure(monkeypatch, name):
    library = name.partition("_")[0]
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ModuleNotFoundError, match=f"pip install {library}"):
        getattr(interop, name)("anything")
