"""Remove the noise from a photograph by minimising its total variation."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cbook import get_sample_data

import symcg

clean = plt.imread(get_sample_data("grace_hopper.jpg")).mean(axis=2) / 255
noisy = clean + 0.12 * np.random.default_rng(0).normal(size=clean.shape)

# The 1e-4 rounds off the kink that the square root has where the image is flat.
problem = symcg.Problem.parse(
    """
    slope = sqrt((u[i+1,j] - u[i,j])^2 + (u[i,j+1] - u[i,j])^2 + 1e-4)
    norm(u - noisy, 'fro')^2/2 + weight*Sum(slope, (i, 0, m-2), (j, 0, n-2))
    """,
    variables=["u[m,n]"],
    parameters=["noisy[m,n]", "weight"],
)
result = symcg.minimize(problem.compile(noisy=noisy, weight=0.1), {"u": noisy})
restored = result.variables["u"]

before, after = (np.sqrt(np.mean((image - clean) ** 2)) for image in (noisy, restored))
print(f"{result.x.size:,} unknowns, {result.nit} iterations; RMS error from {before:.3f} to {after:.3f}")
assert result.success and after < before / 2

figure, panels = plt.subplots(1, 2, figsize=(6, 3.7), layout="constrained")
for panel, image, title in zip(panels, (noisy, restored), ("noisy", "restored"), strict=True):
    panel.imshow(image, cmap="gray", vmin=0, vmax=1, interpolation="nearest")
    panel.set_title(title)
    panel.set_axis_off()
figure.savefig("denoising.png")
