"""Find the lowest energy of 13 atoms under the Lennard-Jones potential, from random starts."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import symcg

n, i, j, k = sp.symbols("n i j k", integer=True)
p = sp.IndexedBase("p", shape=(n, 3))
r = sp.sqrt(sp.Sum((p[i, k] - p[j, k]) ** 2, (k, 0, 2)))
energy = 4 * sp.Sum(r**-12 - r**-6, (j, i + 1, n - 1), (i, 0, n - 1))
cluster = symcg.Problem(energy, [p]).compile(n=13)

random = np.random.default_rng(0)
results = [symcg.minimize(cluster, {"p": random.uniform(0, 2, (13, 3))}) for _ in range(300)]
minima = [result for result in results if result.success]
best = min(minima, key=lambda result: result.fun)
print(f"{len(minima)} of {len(results)} solves found a local minimum; the lowest is {best.fun:.6f}")
assert abs(best.fun + 44.326801) < 1e-6  # the known energy of the icosahedron

figure = plt.figure(figsize=(7.5, 3.3), layout="constrained")
energies = figure.add_subplot(1, 2, 1, xlabel="energy of the local minimum", ylabel="starts")
energies.hist([result.fun for result in minima], bins=40)
shape = figure.add_subplot(1, 2, 2, projection="3d")
atoms = best.variables["p"]
for bond in combinations(atoms, 2):
    if np.linalg.norm(bond[0] - bond[1]) < 1.3:
        shape.plot(*np.transpose(bond), color="grey", linewidth=1)
shape.scatter(*atoms.T, s=200)
shape.set_box_aspect(np.ptp(atoms, axis=0), zoom=1.3)
shape.set_axis_off()
figure.savefig("cluster.png")
