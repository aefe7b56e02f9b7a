"""Find which flags and vector functions work, by building and loading a small library."""

import ctypes
import re
import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any

from symcg.csrc import inline_includes
from symcg.errors import BuildError
from symcg.native import command
from symcg.native.float_mode import float_mode_restored
from symcg.rendering import render

_UNARY = "exp log sin cos tan tanh sinh cosh atan asin acos erf erfc log1p expm1 cbrt asinh acosh atanh"
_ARITY = dict.fromkeys(_UNARY.split(), 1) | {"pow": 2, "atan2": 2}
_INSTRUCTIONS = {
    "__AVX512F__": "AVX-512",
    "__AVX2__": "AVX2",
    "__AVX__": "AVX",
    "__SSE2__": "SSE2",
    "__ARM_FEATURE_SVE": "SVE",
    "__ARM_NEON": "NEON",
    "__VSX__": "VSX",
}
# What a compiler admits to. csrc/runtime/arithmetic_check.c looks for the rest.
_UNSAFE_MACROS = {
    "__FAST_MATH__": "NaN and infinity go unnoticed",
    "__FINITE_MATH_ONLY__": "NaN and infinity go unnoticed",
    "__ASSOCIATIVE_MATH__": "sums are reordered",
    "__RECIPROCAL_MATH__": "divisions become multiplications",
    "__NO_SIGNED_ZEROS__": "the sign of zero is ignored",
}
_serial = count()  # the loader hands back an earlier library for a path that it has seen


@dataclass(frozen=True)
class _Feature:
    flags: tuple[str, ...]
    shortfall: str = ""
    links: tuple[str, ...] = ()
    needs: "_Feature | None" = None
    functions: dict[str, int] = field(default_factory=dict)


_THREADS = _Feature(("-pthread",), "One thread only: the compiler cannot build with POSIX threads.")
_SIMD = _Feature(
    ("-fopenmp-simd",),
    "Sums, exp, log, sin and the like are scalar: the compiler lacks OpenMP (-fopenmp-simd).",
)
_NO_LIBMVEC = "exp, log, sin and the like are scalar: this compiler and C library offer no libmvec."


def probe(words: Sequence[str], extra: Sequence[str], folder: Path) -> dict[str, Any]:
    """The probed fields of a Toolchain, for the compiler `words` with the user's flags `extra`."""
    try:
        native, macros = _target(words, extra, folder)
        for macro, fault in _UNSAFE_MACROS.items():
            if macros.get(macro, "0") != "0":
                raise _unsafe_arithmetic(fault)
        kept, found = _working_features(
            _features(clang="__clang__" in macros),
            lambda features: _attempt(words, native, features, extra, folder),
        )
    except command.Rejected as error:
        raise BuildError(
            f"The C compiler `{shlex.join([*words, *extra])}` cannot build a small library:\n{error}\n"
            f"Check CC and SYMCG_CFLAGS, and that the C library's headers are there. {command.CURE}"
        ) from None
    shortfalls = [feature.shortfall for feature in (_THREADS, _SIMD) if feature not in kept]
    if _SIMD in kept and not found["vector_functions"]:
        shortfalls.append(_NO_LIBMVEC)
    if not native:
        shortfalls.append("Code is not tuned to this processor: the compiler lacks -march=native.")
    version = macros.get("__VERSION__", "unknown").strip('"')
    return found | {
        "version": f"gcc {version}" if "__GNUC__" in macros and "__clang__" not in macros else version,
        "instructions": next((name for macro, name in _INSTRUCTIONS.items() if macro in macros), "none"),
        "has_threads": _THREADS in kept,
        "has_simd_pragmas": _SIMD in kept,
        "shortfalls": tuple(shortfalls),
    }


def _unsafe_arithmetic(fault: str) -> BuildError:
    return BuildError(
        f"With the flags in CC or SYMCG_CFLAGS, {fault}, so results could be wrong. Remove -ffast-math, "
        "-Ofast, -funsafe-math-optimizations and any other flag that changes floating-point arithmetic."
    )


def _working_features(
    wanted: Sequence[_Feature], attempt: Callable[[Sequence[_Feature]], dict[str, Any]]
) -> tuple[Sequence[_Feature], dict[str, Any]]:
    """The features that build, and what `attempt` found with them. All at once is tried first."""
    with suppress(command.Rejected):
        return wanted, attempt(wanted)
    kept: list[_Feature] = []
    found = attempt(kept)
    for feature in wanted:
        if feature.needs is None or feature.needs in kept:
            with suppress(command.Rejected):
                found = attempt([*kept, feature])
                kept.append(feature)
    return kept, found


def _target(words: Sequence[str], extra: Sequence[str], folder: Path) -> tuple[list[str], dict[str, str]]:
    """The flag that tunes for this processor, if there is one, and the macros defined under it."""
    (folder / "empty.c").touch()

    def macros(native: Sequence[str]) -> dict[str, str]:
        text = command.run([*words, *native, *extra, "-dM", "-E", "empty.c"], folder)
        return dict(re.findall(r"^#define (\w+) (.*)$", text, re.MULTILINE))

    # A target in CC comes first on the command line, where ours would override it.
    if any(word.startswith(("-march=", "-mcpu=")) for word in words):
        return ["-fPIC"], macros([])
    for native in (["-march=native"], ["-mcpu=native"]):
        try:
            return native, macros(native)
        except command.Rejected:
            continue
    return [], macros([])


def _features(*, clang: bool) -> list[_Feature]:
    # gcc would otherwise merge sin and cos into a scalar sincos. clang vectorises only its built-ins.
    vector_flags = ("-fveclib=libmvec",) if clang else ("-fno-builtin-sin", "-fno-builtin-cos")
    libmvec = _Feature(vector_flags, links=("-lmvec",), needs=_SIMD)
    features = [
        _Feature(("-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast")),
        _Feature(("-Werror=implicit-function-declaration", "-pipe")),
        # A library's calls to itself must not reach a function of the same name elsewhere in the process.
        _Feature(("-fno-semantic-interposition",), links=("-Wl,-Bsymbolic",)),
        _THREADS,
        _SIMD,
    ]
    if not clang:
        # Peeling for alignment would make the order of a sum depend on where an array lies in memory.
        features.append(_Feature(("--param", "vect-max-peeling-for-alignment=0")))
        # Where gcc splits an outer loop in two, one copy of an inner `omp simd` sum stays scalar.
        features.append(_Feature(("-fno-split-loops",)))
    if functions := _offered_by_libmvec():
        features.append(replace(libmvec, functions=functions))
    return features


def _offered_by_libmvec() -> dict[str, int]:
    try:
        libmvec = ctypes.CDLL("libmvec.so.1")
    except OSError:
        return {}
    return {
        name: arity
        for name, arity in _ARITY.items()
        if any(hasattr(libmvec, f"_ZGV{isa}N2{'v' * arity}_{name}") for isa in "bn")  # SSE, NEON
    }


def _attempt(
    words: Sequence[str],
    native: Sequence[str],
    features: Sequence[_Feature],
    extra: Sequence[str],
    folder: Path,
) -> dict[str, Any]:
    flags = ("-shared", "-fPIC", *native, *(flag for each in features for flag in each.flags), *extra)
    links = (*(link for each in features for link in each.links), "-lm")
    functions = {name: arity for each in features for name, arity in each.functions.items()}
    source = folder / f"probe{next(_serial)}.c"
    text = render("probe/probe.c.j2", functions=functions, threads=_THREADS in features)
    source.write_text(inline_includes(text))
    library = command.build(words, ("-O3", *flags), links, source)
    _check_arithmetic(library)
    called = {name.decode() for name in re.findall(rb"_ZGV\w[NM]\w+?v_([a-z0-9]+)\0", library.read_bytes())}
    return {"flags": flags, "links": links, "vector_functions": frozenset(called & functions.keys())}


def _check_arithmetic(library: Path) -> None:
    with float_mode_restored():
        try:
            find_fault = ctypes.CDLL(str(library)).symcg_arithmetic_fault
        except (OSError, AttributeError) as error:
            raise command.Rejected(str(error)) from None
        find_fault.restype = ctypes.c_char_p
        fault = find_fault()
    if fault:
        raise _unsafe_arithmetic(fault.decode())
