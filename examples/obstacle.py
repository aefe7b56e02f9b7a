"""Stretch a soap film across a square frame, over two domes: a minimal surface with a lower bound."""

import matplotlib.pyplot as plt
import numpy as np

import symcg

n = 150
X, Y = np.meshgrid(*[np.arange(1, n + 1) / (n + 1)] * 2)
domes = np.maximum(
    0.25 - 8 * ((X - 0.35) ** 2 + (Y - 0.35) ** 2),
    0.18 - 12 * ((X - 0.7) ** 2 + (Y - 0.7) ** 2),
)

# A read outside the grid gives the boundary's value, which is the height of the frame.
problem = symcg.Problem.parse(
    """
    h = 1/(n + 1)
    h*Sum(sqrt(h^2 + (u[i+1,j] - u[i,j])^2 + (u[i,j+1] - u[i,j])^2), (i, -1, n-1), (j, -1, n-1))
    """,
    variables=["u[n,n]"],
    boundary=0,
)
result = symcg.minimize(problem.compile(n=n), {"u": np.maximum(domes, 0)}, bounds={"u": (domes, None)})
film = result.variables["u"]

touches = film == domes
print(f"area {result.fun:.5f} after {result.nit} iterations; {touches.mean():.1%} of the film touches")
assert result.success and np.all(film >= domes) and touches.any()

figure, axes = plt.subplots(figsize=(6, 3.5), subplot_kw={"projection": "3d"}, layout="constrained")
colours = np.where(touches, "tab:orange", "lightskyblue")
axes.plot_surface(X, Y, film, facecolors=colours, rcount=n, ccount=n, antialiased=False)
axes.set_box_aspect((1, 1, 0.35), zoom=1.5)
axes.set_axis_off()
figure.savefig("obstacle.png")
