"""C source in, a loaded library out: built at most once on a machine, loaded once in a process."""

import os
import re
import shlex
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import cffi

from symcg import cache
from symcg.csrc import inline_includes
from symcg.errors import BuildError
from symcg.native import host
from symcg.native.command import Rejected
from symcg.native.compiler import Toolchain, toolchain
from symcg.native.float_mode import float_mode_restored

ffi: Any = cffi.FFI()

# Never unloaded, not even at exit: threads and function pointers into a library outlive any one user.
_OPEN_FLAGS = os.RTLD_NOW | os.RTLD_LOCAL | os.RTLD_NODELETE
_MISSING_SYMBOL = re.compile("undefined (symbol|reference)|symbol not found", re.IGNORECASE)
_VECTOR_PREFIX = "_ZGV"  # of every vector function's symbol

_declared: set[str] = set()
_loaded: dict[str, Any] = {}
_locks: dict[str, threading.Lock] = {}
_declaring = threading.Lock()

# A forked child has none of the threads that held these locks.
os.register_at_fork(after_in_child=_locks.clear)
os.register_at_fork(
    before=_declaring.acquire, after_in_parent=_declaring.release, after_in_child=_declaring.release
)


def declare(text: str) -> None:
    """Tell `ffi` of C types and functions. The same text may come any number of times."""
    with _declaring:
        if text not in _declared:
            ffi.cdef(text)
            _declared.add(text)


def load(source: str, *, optimise: int = 3) -> Any:
    """The library built from `source`, which may include files of symcg/csrc. Calls release the GIL."""
    tools, source = toolchain(), inline_includes(source)
    key = _key(tools, source, optimise)
    with _locks.setdefault(key, threading.Lock()):
        if key not in _loaded:
            folder = cache.folder()
            if (library := _open_cached(folder, key)) is None:
                with cache.turn(folder, key):
                    if (library := _open_cached(folder, key)) is None:
                        library = _build(tools, source, optimise, folder, key)
            _loaded[key] = library
    return _loaded[key]


def load_all(jobs: Iterable[tuple[str, int]]) -> list[Any]:
    """`load` each (source, optimise), with the compilers running side by side."""
    jobs = [(inline_includes(source), optimise) for source, optimise in jobs]
    tools, folder = toolchain(), cache.folder()
    keys = {job: _key(tools, *job) for job in jobs}
    missing = [
        job
        for job, key in keys.items()
        if key not in _loaded and not (folder and (folder / f"{key}.so").exists())
    ]
    if len(missing) > 1:
        from concurrent.futures import ThreadPoolExecutor

        pool = ThreadPoolExecutor(host.usable_cores() + 1)
        try:
            list(pool.map(lambda job: load(job[0], optimise=job[1]), missing))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
    return [load(source, optimise=optimise) for source, optimise in jobs]


def _key(tools: Toolchain, source: str, optimise: int) -> str:
    return cache.key_of(tools.identity, tools.flags, tools.links, optimise, source)


def _open(path: Path) -> Any:
    with float_mode_restored():
        return ffi.dlopen(str(path), _OPEN_FLAGS)


def _open_cached(folder: Path | None, key: str) -> Any:
    # The loader maps a truncated file without complaint, and the process then dies of SIGBUS.
    if folder and cache.read_sealed(folder / f"{key}.so"):
        with suppress(OSError):
            return _open(folder / f"{key}.so")
    return None


def _build(tools: Toolchain, source: str, optimise: int, folder: Path | None, key: str) -> Any:
    """Build and open a library, or raise a BuildError that names the cause."""
    try:
        try:
            return _build_somewhere(tools, source, optimise, folder, key)
        except (Rejected, OSError) as error:
            # clang calls the vector functions of the newest libmvec, whichever one is installed.
            if _VECTOR_PREFIX not in str(error):
                raise
            return _build_somewhere(tools.without_vector_library(), source, optimise, folder, key)
    except Rejected as error:
        kept = f" The C is in {folder / key}.c." if folder and (folder / f"{key}.c").exists() else ""
        raise BuildError(
            f"`{shlex.join(tools.command)}` could not compile the generated C:\n{error}\n"
            f"Run `symcg doctor`, or name another compiler in CC.{kept}"
        ) from None
    except OSError as error:
        if _MISSING_SYMBOL.search(str(error)):
            raise BuildError(
                f"The generated C calls a function that this system's libraries lack: {error}. "
                "Check SYMCG_CFLAGS, or name another compiler in CC."
            ) from None
        raise BuildError(
            f"The generated C could not be built and loaded: {error}. "
            "Point SYMCG_CACHE_DIR or TMPDIR at a folder that has room and allows programs to run."
        ) from None


def _build_somewhere(tools: Toolchain, source: str, optimise: int, folder: Path | None, key: str) -> Any:
    """Build in the cache or, if that is read-only or full, among the temporary files."""
    trouble = None
    if folder:
        try:
            with cache.build_folder(folder) as scratch:
                cache.publish(folder / f"{key}.c", source.encode(), sealed=False)
                built = _compile(tools, source, optimise, scratch / f"{key}.c")
                cache.publish(folder / f"{key}.so", built.read_bytes())
            return _open(folder / f"{key}.so")
        except OSError as error:
            if _MISSING_SYMBOL.search(str(error)):
                raise  # another folder would not help
            trouble = error.strerror or str(error)
        except Rejected:
            trouble = "the compiler could not write there, perhaps for lack of space"
    with cache.build_folder(None) as scratch:
        library = _open(_compile(tools, source, optimise, scratch / f"{key}.c"))
    if trouble:
        cache.warn_unused(f"building in {cache.location()} failed ({trouble})")
    return library


def _compile(tools: Toolchain, source: str, optimise: int, path: Path) -> Path:
    path.write_bytes(source.encode())
    return tools.build(path, optimise)
