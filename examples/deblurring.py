"""Recover a field of stars from a blurred, noisy picture. Writes deblurring.png.

Light cannot be negative, and that bound alone removes most of the noise.
"""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp

import boxqp  # noqa: F401 (registers BOXQP)

rng = np.random.default_rng(0)
size = 48
stars = np.where(rng.random((size, size)) < 0.02, rng.uniform(0.3, 1, (size, size)), 0)

offsets = np.arange(-2, 3)
kernel = np.exp(-(offsets**2) / 3)
line = sp.diags_array(kernel / kernel.sum(), offsets=offsets, shape=(size, size))
blur = sp.kron(line, line, format="csr")
observed = blur @ stars.ravel() + rng.normal(0, 0.002, size * size)

picture = cp.Variable(size * size, nonneg=True)
problem = cp.Problem(cp.Minimize(cp.sum_squares(blur @ picture - observed)))
problem.solve(solver="BOXQP")

panels = {"stars": stars.ravel(), "observed": observed, "recovered": picture.value}
errors = {name: np.linalg.norm(panel - stars.ravel()) for name, panel in panels.items()}
print(f"{problem.status}: error {errors['observed']:.2f} before, {errors['recovered']:.2f} after")

figure, row = plt.subplots(1, 3, figsize=(10, 3.6), layout="tight")
for axes, (name, panel) in zip(row, panels.items(), strict=True):
    axes.imshow(panel.reshape(size, size), cmap="gray")
    axes.set(title=name, xticks=[], yticks=[])
figure.savefig("deblurring.png")
