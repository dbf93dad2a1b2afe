"""Rays through lens planes by other means than spinlens's, and skies to try them on."""

from pathlib import Path

import ducc0
import healpy as hp
import numpy as np
import spinlens

SHARES = Path(__file__).parents[2] / "lensing/data/planck2018_shares.dat"


def gaussian_alm(cl, rng):
    l, m = hp.Alm.getlm(len(cl) - 1)
    values = rng.normal(size=l.size) + 1j * rng.normal(size=l.size)
    return np.sqrt(cl[l]) * np.where(m > 0, values / np.sqrt(2), values.real)


def slab_shares(edges, degrees):
    """The share of C^φφ from between each two edges, which are shares of the source's distance."""
    table = np.loadtxt(SHARES)
    nearer = np.cumsum(np.c_[np.zeros(len(table)), table[:, 1:]], axis=1)
    x = np.linspace(0, 1, nearer.shape[1])
    rows = np.array([np.diff(np.interp(edges, x, row / row[-1])) for row in nearer]).T
    return np.array(
        [np.interp(np.log(np.maximum(degrees, 2)), np.log(table[:, 0]), r) for r in rows]
    )


def planck_planes(count, lmax, scale=1, seed=0):
    """The ψ and the distances of equal slabs before a source at 1, at `scale` times the angles."""
    rng, l = np.random.default_rng(seed), np.arange(lmax + 1)
    edges = np.linspace(0, 1, count + 1)
    x = (edges[1:] + edges[:-1]) / 2
    cl = scale**6 * spinlens.read_spectra("planck2018")["PP"][scale * l] * (l > 1)
    parts = [gaussian_alm(share * cl, rng) for share in slab_shares(edges, scale * l)]
    return np.array(parts) / (1 - x[:, None]), x


def basis(theta, phi):
    """The outward, southward and eastward unit vectors, with x, y and z on the last axis."""
    out = hp.ang2vec(theta, phi)
    east = np.stack([-np.sin(phi), np.cos(phi), 0 * phi], -1)
    return out, np.cross(east, out), east


def gradient(psi, directions):
    """∇ψ as a vector in space, by ducc0."""
    x, y, z = directions.T
    place = np.c_[np.arctan2(np.hypot(x, y), z), np.arctan2(y, x) % (2 * np.pi)]
    parts = ducc0.sht.synthesis_general(
        alm=psi[None],
        spin=1,
        lmax=hp.Alm.getlmax(psi.size),
        loc=place,
        epsilon=1e-12,
        mode="DERIV1",
    )
    return sum(part[:, None] * unit for part, unit in zip(parts, basis(*place.T)[1:]))


def normalized(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def straight_lines(psis, distances, source, start):
    """The directions of the sources of rays that are straight in space, and turn at each plane."""
    place, heading = 0 * start, start
    for psi, radius in zip([*psis, None], [*distances, source]):
        along = np.sum(place * heading, -1, keepdims=True)
        rest = radius**2 - np.sum(place**2, -1, keepdims=True)
        place = place + heading * (np.sqrt(along**2 + rest) - along)
        if psi is not None:
            kick = gradient(psi, place / radius)
            heading = normalized(heading + np.cross(heading, np.cross(kick, heading)))
    return place / source


def great_circles(psis, distances, source, start):
    """The same by the recurrence, in which each ray keeps its angular momentum between planes."""
    direction, momentum = start, 0 * start
    for psi, here, there in zip(psis, distances, [*distances[1:], source]):
        momentum = momentum + here * np.cross(direction, gradient(psi, direction))
        turn = momentum * (1 / here - 1 / there)
        angle = np.linalg.norm(turn, axis=-1, keepdims=True)
        direction = direction * np.cos(angle) + np.cross(turn, direction) * np.sinc(angle / np.pi)
    return direction


def potentials_of(rays, lmax, rings):
    """φ and Ω of the function that takes directions to those of their sources, by ducc0."""
    theta, phi = np.meshgrid(ducc0.misc.GL_thetas(rings), np.arange(2 * rings) * np.pi / rings)
    out, south, east = basis(theta.T.ravel(), phi.T.ravel())
    end = rays(out)
    step = np.array([np.sum(end * south, -1), np.sum(end * east, -1)])
    step /= np.sinc(np.arctan2(np.hypot(*step), np.sum(end * out, -1)) / np.pi)
    alms = ducc0.sht.analysis_2d(map=step.reshape(2, rings, -1), spin=1, lmax=lmax, geometry="GL")
    l = np.maximum(hp.Alm.getlm(lmax)[0], 1)
    return alms / np.sqrt(l * (l + 1))


def scaled_planck(scale, lmax):
    """Spectra in which the degree l has the lensing of Planck's degree `scale` times l."""
    planck, l = spinlens.read_spectra("planck2018"), np.arange(lmax + 1)
    powers = {"TT": 2, "EE": 2, "TE": 2, "PP": 6}
    return {
        name: planck[name][scale * l] * float(scale) ** n * (l > 1) for name, n in powers.items()
    }
