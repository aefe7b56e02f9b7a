"""What loading a library may do to the process, and what happens when it will not load."""

import platform
import warnings

import pytest
from native.machine import ANSWER, Compiler, run

from symcg import BuildError
from symcg.native.compiler import toolchain
from symcg.native.library import declare, load

on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="sets the mode of x86")
FLUSH_ON_LOADING = """
__attribute__((constructor)) static void flush(void) {
  __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 0x8040);
}
"""


def keeps_subnormals(tiny=1e-310):
    return (tiny * 1.0).hex() == "0x0.012688b70e62bp-1022"


def test_a_library_stays_mapped_after_its_handle_is_closed():
    script = f"""
from symcg.native.library import declare, ffi, load
declare("int answer(void);")
library = load({ANSWER!r})
answer = ffi.cast("int (*)(void)", ffi.cast("size_t", library.answer))
ffi.dlclose(library)  # as the interpreter does at exit
print(answer())
"""
    assert run(script)[0] == "42\n"


@pytest.mark.parametrize(
    "flags", ["-funsafe-math-optimizations", "-Ofast -fno-finite-math-only", "-ffinite-math-only"]
)
def test_unsafe_flags_are_refused(monkeypatch, flags):
    monkeypatch.setenv("SYMCG_CFLAGS", flags)
    with pytest.raises(BuildError, match="results could be wrong"):
        load(ANSWER)
    assert keeps_subnormals()


def compiler_that_hides(folder, flags):
    """Its builds get `flags`, but its list of macros does not show them."""
    return str(Compiler(folder, f'case "$*" in *-shared*) set -- "$@" {flags};; esac'))


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        ("-ffinite-math-only", "NaN and infinity"),
        ("-fassociative-math -fno-signed-zeros -fno-trapping-math", "sums are reordered"),
        ("-freciprocal-math", "divisions become"),
        ("-fno-signed-zeros", "sign of zero"),
        ("-fsingle-precision-constant", "single precision"),
        pytest.param("-mpc32", "long double", marks=on_x86),
    ],
)
def test_unsafe_arithmetic_is_found_by_its_effect(tmp_path, monkeypatch, flags, fault):
    if flags in ("-fsingle-precision-constant", "-mpc32") and not toolchain().version.startswith("gcc"):
        pytest.skip("a flag of gcc")
    monkeypatch.setenv("CC", compiler_that_hides(tmp_path, flags))
    with pytest.raises(BuildError, match=fault):
        load(ANSWER)


@on_x86
def test_start_up_code_that_flushes_is_refused_and_undone(tmp_path, monkeypatch):
    (tmp_path / "start.c").write_text(FLUSH_ON_LOADING)
    monkeypatch.setenv("CC", compiler_that_hides(tmp_path, tmp_path / "start.c"))
    with pytest.raises(BuildError, match="flushed to zero"):
        load(ANSWER)
    assert keeps_subnormals()


@on_x86
def test_no_library_changes_the_mode_by_being_loaded():
    load(FLUSH_ON_LOADING)
    assert keeps_subnormals()


@on_x86
def test_a_mode_that_the_program_chose_is_kept_and_not_blamed_on_the_flags(tmp_path):
    script = f"""
import os
from symcg.native.library import declare, load
declare("void flush(void); int answer(void);")
load("void flush(void) {{ __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 0x8040); }}").flush()
os.environ["CC"] = {str(Compiler(tmp_path))!r}
tiny = float.fromhex("0x1p-1022")
print(load({ANSWER!r}).answer(), (tiny / 4 * 4).hex())
"""
    assert run(script)[0] == "42 0x0.0p+0\n"


# Passes for clang. Under -fveclib it turns tan into a vector function that no libmvec has.
CLANG_AHEAD_OF_LIBMVEC = """
case "$*" in *-dM*) echo '#define __clang__ 1';; esac
case "$*" in *probe*.c*) absent=;; *) absent='-Dtan=_ZGVdN4v_absent {link}';; esac
for word; do
  shift
  if [ "$word" = -fveclib=libmvec ]; then set -- "$@" $absent; else set -- "$@" "$word"; fi
done
"""


@pytest.mark.parametrize("link", ["", "-Wl,-z,defs"], ids=["on loading", "on linking"])
def test_a_vector_function_that_libmvec_lacks_is_done_without(tmp_path, monkeypatch, link):
    compiler = Compiler(tmp_path, CLANG_AHEAD_OF_LIBMVEC.format(link=link))
    monkeypatch.setenv("CC", str(compiler))
    if "-fveclib=libmvec" not in toolchain().flags:
        pytest.skip("no libmvec here")
    source = "double tan(double); double slope(double x) { return tan(x); }"
    declare("double slope(double);")
    with warnings.catch_warnings(action="error"):
        assert load(source).slope(0.7853981633974483) == pytest.approx(1, rel=1e-15)
    calls = compiler.calls
    assert "-fveclib" in calls[-2] and "-fveclib" not in calls[-1]
    run(f"from symcg.native.library import load; load({source!r})")
    assert compiler.calls == calls


def test_a_missing_function_is_named_and_the_cache_is_not_blamed():
    with pytest.raises(BuildError, match="no_such_function") as caught:
        load("int no_such_function(void); int calls_it(void) { return no_such_function(); }")
    assert "SYMCG_CACHE_DIR" not in str(caught.value)
