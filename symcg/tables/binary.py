"""Arrays in the files of NumPy, SciPy and MATLAB, and in Matrix Market's."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from symcg.errors import InputError
from symcg.text.characters import read_text

ARCHIVES = (".npz", ".mat")
SUFFIXES = (*ARCHIVES, ".npy", ".mtx")
_SPARSE_KEYS = {"format", "shape", "data"}
# SciPy reads a number up to its first strange character, so 1,5 and 1D3 would both be 1.
_STRAY_IN_ENTRIES = re.compile(r"[^\d\s.eE+-]")


@contextmanager
def _reading(path: str | os.PathLike[str], cure: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the name and the folder.") from None
    except Exception as error:  # a damaged file raises whatever the zip reader or Python's tokenizer does
        cause = str(getattr(error, "strerror", None) or error).partition(". ")[0].rstrip(".")
        raise InputError(f"Cannot read {path}: {cause}. {cure}") from None


def real(array: Any, subject: object) -> Any:
    if array.dtype.kind not in "biuf":
        raise InputError(f"{subject} holds {array.dtype} values. Save an array of real numbers.")
    if hasattr(array, "check_format"):  # SciPy's conversions trust the indices
        with _reading(str(subject), "Save the matrix again."):
            array.check_format(full_check=True)
    return array


def read_npy(path: str | os.PathLike[str]) -> Any:
    with _reading(path, "Save an array of numbers with numpy.save."):
        # Mapping the file checks its header against its length before any memory is taken.
        array = np.lib.format.open_memmap(path, mode="r")
    return np.array(real(array, path))


def read_archive(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arrays of a .npz or .mat file, which may hold anything. A lone sparse matrix has the name ""."""
    if os.fspath(path).lower().endswith(".mat"):
        return _read_mat(path)
    with _reading(path, "Save it with numpy.savez or scipy.sparse.save_npz."), open(path, "rb") as file:
        with np.lib.npyio.NpzFile(file) as archive:
            if not set(archive) >= _SPARSE_KEYS:
                return {name: _entry(archive, name) for name in archive}
        from scipy.sparse import load_npz

        return {"": load_npz(path)}


def _entry(archive: Any, name: str) -> Any:
    try:
        return np.asarray(archive[name])
    except ValueError as error:
        if "allow_pickle" not in str(error):
            raise
        return np.empty(0, object)  # never unpickled, since that could run code


def _read_mat(path: str | os.PathLike[str]) -> dict[str, Any]:
    from scipy.io import loadmat

    with _reading(path, "In MATLAB, save it with the option -v7."), open(path, "rb") as file:
        arrays = {name: array for name, array in loadmat(file).items() if not name.startswith("__")}
    return {name: np.squeeze(each) if isinstance(each, np.ndarray) else each for name, each in arrays.items()}


def read_matrix_market(path: str | os.PathLike[str]) -> Any:
    from scipy.io import mmread

    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ").lstrip()
    banner, _, rest = text.partition("\n")
    lines = [line.strip() for line in rest.split("\n")]
    entries = "\n".join(line for line in lines if line and not line.startswith("%"))
    if stray := _STRAY_IN_ENTRIES.search(entries):
        line = next(line for line in lines if stray[0] in line and not line.startswith("%"))
        raise InputError(f"{path} has the line {line!r}. Write plain finite numbers, with decimal points.")
    with _reading(path, "Save it with scipy.io.mmwrite."):
        return real(mmread(io.BytesIO(f"{banner}\n{entries}\n".encode())), path)
