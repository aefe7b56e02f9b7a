"""NIST's reference sets for nonlinear regression (StRD, NIST/ITL), read from a folder of their .dat files."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

_CHWIRUT = "y = exp(-b1*x)/(b2 + b3*x)"
_LANCZOS = "y = b1*exp(-b2*x) + b3*exp(-b4*x) + b5*exp(-b6*x)"
_GAUSS = "y = b1*exp(-b2*x) + b3*exp(-(x - b4)^2/b5^2) + b6*exp(-(x - b7)^2/b8^2)"
_CUBICS = "y = (b1 + b2*x + b3*x^2 + b4*x^3)/(1 + b5*x + b6*x^2 + b7*x^3)"
MODELS = {
    "Misra1a": "y = b1*(1 - exp(-b2*x))",
    "Misra1b": "y = b1*(1 - (1 + b2*x/2)^(-2))",
    "Misra1c": "y = b1*(1 - 1/sqrt(1 + 2*b2*x))",
    "Misra1d": "y = b1*b2*x/(1 + b2*x)",
    "Chwirut1": _CHWIRUT,
    "Chwirut2": _CHWIRUT,
    "Lanczos1": _LANCZOS,
    "Lanczos2": _LANCZOS,
    "Lanczos3": _LANCZOS,
    "Gauss1": _GAUSS,
    "Gauss2": _GAUSS,
    "Gauss3": _GAUSS,
    "DanWood": "y = b1*x^b2",
    "Kirby2": "y = (b1 + b2*x + b3*x^2)/(1 + b4*x + b5*x^2)",
    "Hahn1": _CUBICS,
    "Thurber": _CUBICS,
    "Nelson": "log(y) = b1 - b2*x1*exp(-b3*x2)",
    "MGH09": "y = b1*(x^2 + x*b2)/(x^2 + x*b3 + b4)",
    "MGH10": "y = b1*exp(b2/(x + b3))",
    "MGH17": "y = b1 + b2*exp(-x*b4) + b3*exp(-x*b5)",
    "Roszman1": "y = b1 - b2*x - atan(b3/(x - b4))/pi",
    "ENSO": "y = b1 + b2*cos(2*pi*x/12) + b3*sin(2*pi*x/12) + b5*cos(2*pi*x/b4) + b6*sin(2*pi*x/b4)"
    " + b8*cos(2*pi*x/b7) + b9*sin(2*pi*x/b7)",
    "BoxBOD": "y = b1*(1 - exp(-b2*x))",
    "Rat42": "y = b1/(1 + exp(b2 - b3*x))",
    "Rat43": "y = b1/(1 + exp(b2 - b3*x))^(1/b4)",
    "Eckerle4": "y = (b1/b2)*exp(-((x - b3)/b2)^2/2)",
    "Bennett5": "y = b1*(b2 + x)^(-1/b3)",
}


@dataclass(frozen=True)
class Reference:
    name: str
    model: str
    data: dict[str, np.ndarray]
    starts: list[dict[str, float]]
    values: np.ndarray
    errors: np.ndarray
    sum_of_squares: float


def references(folder: Path) -> list[Reference]:
    return [_read(name, folder / f"{name}.dat") for name in MODELS if (folder / f"{name}.dat").exists()]


def _read(name: str, path: Path) -> Reference:
    text = path.read_text()
    rows = re.findall(r"^\s*(b\d+) =(.+)$", text, re.MULTILINE)
    names, table = [row[0] for row in rows], np.array([row[1].split() for row in rows], float)
    header, *lines = text.rpartition("Data:")[2].splitlines()
    data = dict(zip(header.split(), np.loadtxt(lines).T.copy(), strict=True))
    starts = [dict(zip(names, table[:, k].tolist(), strict=True)) for k in (0, 1)]
    squares = float(re.findall(r"Residual Sum of Squares:\s*(\S+)", text)[0])
    return Reference(name, MODELS[name], data, starts, table[:, 2], table[:, 3], squares)


def digits(found: np.ndarray, certified: np.ndarray) -> float:
    """The correct digits of the worst entry. NIST gives eleven."""
    return float(-np.log10(np.max(abs(found - certified) / abs(certified)) + 1e-11))
