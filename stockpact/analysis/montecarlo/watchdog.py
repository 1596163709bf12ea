"""Ending this process on a cue, even while a long C call keeps every Python thread waiting."""

import ctypes
import os
import threading
from functools import cache
from typing import Any

CLOSED = 0
"""The cue that the other end of the pipe is closed. Any other cue is a byte to be read."""

# In machine code, because a Python thread would need the interpreter's lock to take its next step.
# The functions of the C library are looked up in the running process.
_WATCH = """
declare i64 @read(i32, ptr, i64)
declare i64 @write(i32, ptr, i64)
declare i32 @sleep(i32)
declare void @_exit(i32)

define void @watch(i32 %pipe, i32 %cue, i32 %grace, ptr %words, i64 %length, i32 %status) {
  %byte = alloca i8
  br label %wait
wait:
  store i8 0, ptr %byte
  %count = call i64 @read(i32 %pipe, ptr %byte, i64 1)
  %failed = icmp slt i64 %count, 0
  br i1 %failed, label %wait, label %look
look:
  %seen = load i8, ptr %byte
  %wanted = trunc i32 %cue to i8
  %cued = icmp eq i8 %seen, %wanted
  br i1 %cued, label %end, label %other
other:
  %closed = icmp eq i64 %count, 0
  br i1 %closed, label %leave, label %wait
end:
  call i32 @sleep(i32 %grace)
  call i64 @write(i32 2, ptr %words, i64 %length)
  call void @_exit(i32 %status)
  unreachable
leave:
  ret void
}
"""


def watch(
    pipe: int, cue: int, status: int, grace: int = 0, words: bytes = b""
) -> threading.Thread | None:
    """`grace` seconds after the cue, write `words` and exit. None where that cannot be done.

    The thread ends when the other end of the pipe is closed.
    """
    function = _compiled()
    if function is None:
        return None
    arguments = pipe, cue, grace, words, len(words), status
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread


@cache
def _compiled() -> Any:
    if os.name != "posix" or ctypes.sizeof(ctypes.c_void_p) != 8:
        return None
    from llvmlite import binding

    try:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_default_triple().create_target_machine(opt=0, jit=True)
        # Before LLVM 17, a pointer names what it points to.
        text = _WATCH if binding.llvm_version_info >= (17,) else _WATCH.replace("ptr", "i8*")
        engine = binding.create_mcjit_compiler(binding.parse_assembly(text), machine)
        engine.finalize_object()
    except (RuntimeError, OSError):
        return None
    address = engine.get_function_address("watch")
    # The code must never be freed while a thread is in it.
    engine.detach()
    whole, long = ctypes.c_int32, ctypes.c_int64
    return ctypes.CFUNCTYPE(None, whole, whole, whole, ctypes.c_char_p, long, whole)(address)
