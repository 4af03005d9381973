"""The electrons' kinetic equation in flux form, discretised to match a Kernel's emission and absorption."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..engine.arguments import kinetic_energy
from ..engine.containers import Array


def rate_matrix(
    momentum: Array, weights: Array, stencils: tuple[Array, NDArray[np.intp]], cooling: Array, diffusion: Array
) -> Any:
    """Return R with dN/dt = R N, for dN/dt = d/dgamma [cooling N + diffusion gamma p d/dgamma (N / (gamma p))].

    Each node loses the energy that the kernel gives to the photons, by moving electrons across its two
    faces. Any split between the faces conserves number and energy, so the split is chosen for stability.
    """
    size = momentum.size
    steps = np.diff(kinetic_energy(momentum))
    states = momentum * np.hypot(1, momentum)
    diagonal = sparse.diags_array
    below, above = sparse.eye_array(size - 1, size), sparse.eye_array(size - 1, size, k=1)
    difference = above - below
    beside = above + below

    # Slopes of N / (gamma p): on the faces, and on the nodes both to second order and as the absorption takes them.
    occupation = diagonal(1 / states)
    face_slope = diagonal(1 / steps) @ difference @ occupation
    plain_slope = diagonal(0.5 / weights) @ beside.T @ difference @ occupation
    values, columns = stencils
    rows = np.repeat(np.arange(size), columns.shape[1])
    node_slope = sparse.coo_array((values.ravel(), (rows, columns.ravel())), shape=(size, size)) @ occupation
    conductance = diffusion * states / 2
    flux = diagonal(beside @ conductance) @ face_slope + beside @ diagonal(conductance) @ (node_slope - plain_slope)

    # Cooling is centred where diffusion keeps that stable, and leans towards the lower face where not.
    loss = cooling * weights
    upward = np.minimum(cooling[:-1] * steps / 2, np.maximum(beside @ conductance / states[:-1], 0))
    upward[0] = loss[0]
    downward = loss[1:] - np.append(upward[1:], 0)
    flux = flux + diagonal(upward / steps) @ below + diagonal(downward / steps) @ above
    return sparse.csr_array(diagonal(-1 / weights) @ difference.T @ flux)
