"""What makes two builds the same, and who waits for whom."""

import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from native.machine import ANSWER, Compiler, run

from symcg.native import compiler, host
from symcg.native.compiler import toolchain
from symcg.native.library import declare, load


def test_each_level_of_optimisation_has_its_own_library():
    if os.environ.get("SYMCG_CFLAGS"):
        pytest.skip("the user's flags may set the level")
    declare("int is_optimised(void);")
    source = "#ifndef __OPTIMIZE__\n#define __OPTIMIZE__ 0\n#endif\n"
    source += "int is_optimised(void) { return __OPTIMIZE__; }"
    assert [load(source, optimise=level).is_optimised() for level in (0, 2)] == [0, 1]


@pytest.fixture
def fresh_process(tmp_path, monkeypatch):
    """An empty cache, and a toolchain that is looked up anew each time."""
    toolchain()
    monkeypatch.setenv("SYMCG_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(compiler, "_toolchain", compiler._toolchain.__wrapped__)
    return tmp_path / "cache"


def test_two_processors_that_share_a_cache_share_no_library(fresh_process, monkeypatch):
    for flags in ("sse2", "sse2 avx512f"):
        monkeypatch.setattr(host, "_cpu_fields", lambda flags=flags: {"flags": flags})
        load(ANSWER)
    assert len([*fresh_process.glob("*/*.so")]) == 2


def test_shortfalls_found_on_a_full_disk_are_not_remembered(fresh_process, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", str(Compiler(tmp_path, 'case "$*" in *=native*) exit 1;; esac')))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    found = toolchain()
    assert found.shortfalls
    assert not [*fresh_process.glob(f"*/{found.identity}.toolchain")]


def test_threads_that_want_one_library_build_it_once(tmp_path, monkeypatch):
    counting = Compiler(tmp_path)
    monkeypatch.setenv("CC", str(counting))
    toolchain()
    together = threading.Barrier(4)

    def load_answer(_):
        together.wait()
        return load(ANSWER)

    with ThreadPoolExecutor(4) as pool:
        assert len({id(library) for library in pool.map(load_answer, range(4))}) == 1
    assert len(counting.builds) == 1


FORK_WHILE_LOADING = f"""
import os, signal, threading, warnings
from symcg.native import library
warnings.simplefilter("ignore", DeprecationWarning)
library.declare("int answer(void);")
inside, open_cached = threading.Event(), library._open_cached

def stall(*arguments):
    inside.set()
    threading.Event().wait()

library._open_cached = stall
threading.Thread(target=library.load, args=[{ANSWER!r}], daemon=True).start()
inside.wait()
library._open_cached = open_cached
if (child := os.fork()) == 0:
    signal.alarm(20)
    os._exit(library.load({ANSWER!r}).answer())
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""


def test_a_child_loads_what_a_thread_of_its_parent_was_loading():
    assert run(FORK_WHILE_LOADING)[0] == "42\n"


def test_a_library_calls_its_own_function_and_not_the_namesake_in_libc():
    declare("int calls_own(void);")
    source = "int getpagesize(void) { return 7; } int calls_own(void) { return getpagesize(); }"
    assert load(source, optimise=0).calls_own() == 7
