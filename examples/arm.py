"""Export the Jacobian of a robot arm as C, and let a C program steer the arm round a circle with it."""

import subprocess
from itertools import accumulate
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import symcg

angles = sp.symbols("shoulder elbow wrist")
lengths = [1, sp.Rational(4, 5), sp.Rational(1, 2)]
links = [
    length * sp.Matrix([sp.cos(heading), sp.sin(heading)])
    for length, heading in zip(lengths, accumulate(angles), strict=True)
]
hand = symcg.Function(sum(links, sp.zeros(2, 1)), angles)
symcg.generate(hand, "hand", prefix="hand")

program = Path(__file__).with_suffix(".c")
subprocess.run(["cc", "-O2", "-Ihand", program, "hand/hand.c", "-lm", "-o", "arm"], check=True)
steps = np.loadtxt(subprocess.check_output("./arm", text=True).splitlines())
targets, poses = steps[:, 0] + 1j * steps[:, 1], steps[:, 2:]

joints = np.cumsum(np.array(lengths, float) * np.exp(1j * np.cumsum(poses, axis=1)), axis=1)
miss = np.abs(joints[:, -1] - targets).max()
print(f"{len(poses)} poses; the hand misses its target by at most {miss:.0e}")
assert miss < 1e-10

figure, axes = plt.subplots(figsize=(5, 3.6), subplot_kw={"aspect": "equal"}, layout="constrained")
axes.plot(targets.real, targets.imag, "k:")
for arm in np.insert(joints, 0, 0, axis=1)[:-1:8]:
    axes.plot(arm.real, arm.imag, "o-", linewidth=2)
figure.savefig("arm.png")
