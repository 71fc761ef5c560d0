"""A membrane that sags under its own weight onto two domes. Writes obstacle.png."""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

import boxqp  # noqa: F401 (registers BOXQP)

size = 80
east, north = np.meshgrid(*[np.linspace(0, 1, size)] * 2)
obstacle = np.maximum(
    0.30 - 6 * ((east - 0.3) ** 2 + (north - 0.35) ** 2),
    0.15 - 3 * ((east - 0.7) ** 2 + (north - 0.65) ** 2),
)

height = cp.Variable((size, size))
stretch = cp.sum_squares(cp.diff(height, axis=0)) + cp.sum_squares(cp.diff(height, axis=1))
weight = 2 * cp.sum(height) / size**2
above = height >= obstacle
frame = [edge == 0 for edge in (height[0], height[-1], height[1:-1, 0], height[1:-1, -1])]
problem = cp.Problem(cp.Minimize(stretch / 2 + weight), [above, *frame])
problem.solve(solver="BOXQP")

# The duals are the contact forces, and they are exactly zero where there is no contact.
touching = above.dual_value > 0
print(f"{problem.status}: energy {problem.value:.5f}, contact at {touching.sum()} points")

axes = plt.figure(figsize=(7, 5)).add_subplot(projection="3d")
colours = np.where(touching, "tab:red", "lightsteelblue")
axes.plot_surface(east, north, height.value, facecolors=colours, linewidth=0)
axes.set_title("A membrane on an obstacle, with the contact in red")
plt.savefig("obstacle.png")
