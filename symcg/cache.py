"""The build cache on disk: where it is, whether to trust it, and files that prove themselves whole."""

import hashlib
import os
import shutil
import stat
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from symcg.errors import BuildError

LAYOUT = "symcg-v1"
_WORKSHOP = "build-"
_ABANDONED_AFTER_SECONDS = 24 * 3600
_PATIENCE_SECONDS = 20
_SEAL_BYTES = hashlib.sha256().digest_size


@dataclass(frozen=True)
class Usage:
    libraries: int
    bytes: int


def location() -> Path:
    """The folder that the user chose, or the platform's. It may not exist yet."""
    if chosen := os.environ.get("SYMCG_CACHE_DIR"):
        return Path(os.path.realpath(os.path.expanduser(chosen)))
    import platformdirs

    return Path(os.path.realpath(platformdirs.user_cache_dir("symcg")))


def key_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:32]


def objection() -> str | None:
    """Why the cache cannot be used, or None. Creates its folders where they are missing."""
    root = location()
    try:
        for folder in (*reversed(root.parents), root, root / LAYOUT):
            if not folder.is_dir():
                folder.mkdir(mode=0o700, exist_ok=True)
            status = folder.stat()
            # In a sticky folder such as /tmp, others can add entries but cannot replace ours.
            sheltered = bool(status.st_mode & stat.S_ISVTX) and folder in root.parents
            if not _trusted_owner(status) or (_open_to_others(status) and not sheltered):
                return f"other users can write to {folder}"
    except OSError as error:
        return f"{root} cannot be created ({error.strerror})"
    return None


def folder() -> Path | None:
    """Where entries are kept, or None, with a warning, if there is no safe place."""
    if reason := objection():
        warn_unused(reason)
        return None
    return location() / LAYOUT


def warn_unused(reason: str) -> None:
    warnings.warn(
        f"symcg is not keeping its builds, because {reason}. "
        "Set SYMCG_CACHE_DIR to a folder that you alone can write to.",
        RuntimeWarning,
        stacklevel=1,
    )


def _trusted_owner(status: os.stat_result) -> bool:
    return status.st_uid in (0, os.geteuid())


def _open_to_others(status: os.stat_result) -> bool:
    if status.st_mode & stat.S_IWOTH:
        return True
    return bool(status.st_mode & stat.S_IWGRP) and not _is_personal_group(status.st_gid)


def _is_personal_group(gid: int) -> bool:
    """Many systems give each user a group of one, and make new folders writable by it."""
    import grp
    import pwd

    try:
        user, group = pwd.getpwuid(os.geteuid()), grp.getgrgid(gid)
    except KeyError:
        return False
    return gid == user.pw_gid and group.gr_name == user.pw_name and set(group.gr_mem) <= {user.pw_name}


def _seal(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def publish(path: Path, content: bytes, *, sealed: bool = True) -> None:
    """Make `path` appear whole or not at all.

    The seal, a digest of name and content, goes at the end of the file, where the dynamic loader ignores it.
    """
    descriptor, draft = tempfile.mkstemp(prefix=_WORKSHOP, dir=path.parent)
    try:
        with open(descriptor, "wb") as file:
            file.write(content + _seal(path.name, content) if sealed else content)
        os.replace(draft, path)
    finally:
        _discard(Path(draft))


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def read_sealed(path: Path) -> bytes | None:
    """What was published at `path`, or None if it is missing, damaged or open to other users."""
    try:
        status = path.lstat()
        if not stat.S_ISREG(status.st_mode) or not _trusted_owner(status) or _open_to_others(status):
            return None
        whole = path.read_bytes()
    except OSError:
        return None
    content, seal = whole[:-_SEAL_BYTES], whole[-_SEAL_BYTES:]
    return content if seal == _seal(path.name, content) else None


def recall(name: str) -> bytes | None:
    """What `keep` stored. Both are for things cheap enough to make again without a word."""
    return None if objection() else read_sealed(location() / LAYOUT / name)


def keep(name: str, content: bytes) -> None:
    if not objection():
        with suppress(OSError):
            publish(location() / LAYOUT / name, content)


@contextmanager
def turn(folder: Path | None, key: str) -> Iterator[None]:
    """Wait while another process builds `key`. This only saves work: builds that overlap are safe too."""
    import fcntl

    with ExitStack() as held:
        if folder:
            with suppress(OSError):
                path = folder / f"{key}.lock"
                file = held.enter_context(path.open("w"))
                held.callback(_discard, path)
                # The system frees the lock of a killed process, but a suspended one keeps it.
                deadline = time.monotonic() + _PATIENCE_SECONDS
                while time.monotonic() < deadline:
                    with suppress(BlockingIOError, PermissionError):
                        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        break
                    time.sleep(0.02)
        yield


@contextmanager
def build_folder(parent: Path | None) -> Iterator[Path]:
    """A private folder for one build, inside `parent` or else among the system's temporary files."""
    if parent is not None:
        _sweep(parent)
    path = Path(tempfile.mkdtemp(prefix=_WORKSHOP if parent else f"symcg-{_WORKSHOP}", dir=parent))
    try:
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)


def _sweep(parent: Path) -> None:
    """Remove what killed builds left behind."""
    for name in os.listdir(parent):
        if name.startswith(_WORKSHOP):
            with suppress(OSError):
                if time.time() - (parent / name).lstat().st_mtime > _ABANDONED_AFTER_SECONDS:
                    _remove(parent / name)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink()


def usage() -> Usage:
    libraries = size = 0
    for path in location().glob("symcg-v[0-9]*/*"):
        with suppress(OSError):
            size += path.lstat().st_size
            libraries += path.suffix == ".so"
    return Usage(libraries, size)


def clear() -> None:
    """Remove the entries of every layout, and nothing else that shares the cache's folder."""
    for layout in location().glob("symcg-v[0-9]*"):
        if layout.name.removeprefix("symcg-v").isdigit():
            try:
                _remove(layout)
            except OSError as error:
                raise BuildError(
                    f"{layout} cannot be cleared: {error.strerror}. Check its permissions."
                ) from None
