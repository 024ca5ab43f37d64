"""A SIGINT handler that raises the halt flag, since Python's can't run while a kernel does."""

import ctypes
import signal
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from .compiler import Integers, kernel
from .pointers import WORD, declare, start_of
from .signals import SIGACTION_WORDS

_INT = ir.IntType(32)
_SIGINT = _INT(int(signal.SIGINT))
_nowhere = ctypes.c_int64(0)
#: The address of the flag that the handler raises.
_watched = ctypes.c_int64(ctypes.addressof(_nowhere))
binding.add_symbol("fastinit_watched", ctypes.addressof(_watched))


def _declare_watched(module: Any) -> Any:
    name = "fastinit_watched"
    return module.globals.get(name) or ir.GlobalVariable(module, WORD, name)


@intrinsic
def _watch(typing: Any, flag: Any) -> Any:
    """Let the handler raise the flag at this address. Gives the address that it had before."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("xchg", _declare_watched(builder.module), args[0], "seq_cst")

    return types.int64(types.int64), emit


@intrinsic
def _install_handler(typing: Any) -> Any:
    def emit(context: Any, outer: Any, signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [_INT])
        handler = ir.Function(outer.module, kind, "fastinit_on_interrupt")
        handler.linkage = "internal"
        builder = ir.IRBuilder(handler.append_basic_block())
        declare(builder, "PyErr_SetInterrupt", ir.VoidType())  # Python's handler runs later
        flag = builder.inttoptr(builder.load(_declare_watched(outer.module)), WORD.as_pointer())
        builder.store_atomic(WORD(1), flag, "monotonic", 8)
        builder.ret_void()
        declare(outer, "PyOS_setsig", handler.type, _SIGINT, handler)

    return types.none(), emit


@intrinsic
def _sigaction(typing: Any, new: Any, old: Any) -> Any:
    """C's `sigaction` for SIGINT, with addresses that may be 0."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        declare(builder, "sigaction", _INT, _SIGINT, *args)

    return types.none(types.int64, types.int64), emit


def new_memo() -> Integers:
    """Room for what `divert` replaces: SIGINT's action, and last the flag that was watched."""
    return np.zeros(SIGACTION_WORDS + 1, np.int64)


@kernel
def divert(memo: Integers, flag: int) -> None:
    """Let Ctrl-C raise the flag at this address. The address 0 undoes that, if it was done."""
    if flag:
        _sigaction(0, start_of(memo))
        memo[-1] = _watch(flag)
        _install_handler()
    elif memo[-1]:
        _sigaction(start_of(memo), 0)
        _watch(memo[-1])
