"""Finding what `module:function` names, and pickling it for workers that can't."""

import functools
import importlib
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

_local_modules: set[ModuleType] = set()  # found beside a study, rather than installed


def import_named(reference: str, home: Path) -> Any:
    """The object, from a module in `home`, in the working folder, or installed."""
    name, _, attribute = (part.strip() for part in reference.partition(":"))
    name = name.removesuffix(".py")
    files = [folder / f"{name.replace('.', '/')}.py" for folder in (home, Path.cwd())]
    local = next((file for file in files if file.is_file()), None)
    for folder in str(Path.cwd()), str(home):
        if folder not in sys.path:
            sys.path.insert(0, folder)  # for good, since the function may import when called
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(name)
        found = functools.reduce(getattr, attribute.split("."), module)
    except Exception as error:
        raise ValueError(f"can't import {reference}: {type(error).__name__}: {error}") from error
    if local is not None:
        origin = getattr(module, "__file__", None)
        if origin is None or not local.samefile(origin):
            raise ValueError(f"{local} is hidden by another module named {name}: rename it")
        _local_modules.add(module)
    return found


def pickled(value: Any) -> bytes:
    """A pickle that carries the code of local modules with it, where that is possible."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for module in _local_modules
        if sys.modules.get(module.__name__) is module and module.__name__ not in registered
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception:  # it holds a lock or a C library, say, so workers must import it
        if not modules:
            raise
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return bytes(cloudpickle.dumps(value))
