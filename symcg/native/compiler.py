"""The toolchain: a compiler with the flags that work here, probed once and remembered on disk."""

import json
import os
import shutil
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cache as memoise
from pathlib import Path

from symcg import cache
from symcg.errors import BuildError
from symcg.native import command, host
from symcg.native.host import default_threads

__all__ = ["Toolchain", "default_threads", "toolchain"]

# Raise this whenever probing changes, so that older findings are not reused.
_PROBE_VERSION = 3
_ROOM_TO_PROBE = 2**22  # bytes


@dataclass(frozen=True)
class Toolchain:
    command: tuple[str, ...]
    version: str
    flags: tuple[str, ...]
    links: tuple[str, ...]
    instructions: str  # the widest vector instructions in use
    has_threads: bool
    has_simd_pragmas: bool
    vector_functions: frozenset[str]  # the libm names that may be declared `omp declare simd`
    shortfalls: tuple[str, ...]  # what is slower here than it could be, and why
    identity: str  # a digest of the compiler, the user's flags and the machine

    def build(self, source: Path, optimise: int = 3) -> Path:
        return command.build(self.command, (f"-O{optimise}", *self.flags), self.links, source)

    def without_vector_library(self) -> "Toolchain":
        """The same, but the compiler no longer picks vector versions of maths functions by itself."""

        def kept(words: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(word for word in words if not word.startswith("-fveclib="))

        return replace(self, command=kept(self.command), flags=kept(self.flags))


def toolchain() -> Toolchain:
    """The toolchain that CC and SYMCG_CFLAGS ask for now."""
    return _toolchain(*(os.environ.get(name) for name in ("CC", "SYMCG_CFLAGS", "PATH")))


@memoise
def _toolchain(*environment: str | None) -> Toolchain:
    if os.name != "posix":
        raise BuildError("symcg builds its C on Linux and other POSIX systems only. On Windows, use WSL.")
    words, extra = command.find_compiler(), command.words_of("SYMCG_CFLAGS")
    identity = cache.key_of(_PROBE_VERSION, command.fingerprint(words), extra, host.identity())
    folder = cache.folder()
    record = folder / f"{identity}.toolchain" if folder else None
    if record and (stored := cache.read_sealed(record)):
        return _decode(stored)
    found, trustworthy = _probe(words, extra, identity, folder)
    if record and trustworthy:
        with suppress(OSError):
            cache.publish(record, json.dumps(asdict(found), default=sorted).encode())
    return found


def _probe(
    words: tuple[str, ...], extra: tuple[str, ...], identity: str, folder: Path | None
) -> tuple[Toolchain, bool]:
    """The findings, and whether to keep them: on a full disk, good flags seem to fail."""
    from symcg.native.probe import probe

    def probe_in(parent: Path | None) -> tuple[Toolchain, bool]:
        with cache.build_folder(parent) as scratch:
            found = Toolchain(command=words, identity=identity, **probe(words, extra, scratch))
            return found, not found.shortfalls or shutil.disk_usage(scratch).free > _ROOM_TO_PROBE

    if folder:
        with suppress(OSError, BuildError):
            if (outcome := probe_in(folder))[1]:
                return outcome
    try:
        return probe_in(None)
    except OSError as error:
        raise BuildError(
            f"There is nowhere to build C ({error}). Point SYMCG_CACHE_DIR or TMPDIR at a folder with room."
        ) from None


def _decode(stored: bytes) -> Toolchain:
    fields = json.loads(stored)
    for name in ("command", "flags", "links", "shortfalls"):
        fields[name] = tuple(fields[name])
    fields["vector_functions"] = frozenset(fields["vector_functions"])
    return Toolchain(**fields)
