"""Exact transforms of white noise, by spinlens and by its peers. No spins means one real scalar."""

from collections.abc import Callable
from functools import partial
from typing import Any

import spinlens
from measuring import Steps
from skies import white_noise

Spins = tuple[int, ...]


def _there_and_back(synthesize: Callable[[], Any], analyse: Callable[[Any], Any]) -> Steps:
    maps: list[Any] = []

    def synthesis() -> Any:
        maps.clear()
        maps.append(synthesize())
        return maps[0]

    return {"synthesis": synthesis, "analysis": lambda: analyse(maps[0])}


def _real_size(lmax: int) -> int:
    return (lmax + 1) * (lmax + 2) // 2


def _complex_fields(lmax: int, spins: Spins) -> Any:
    alms = white_noise(len(spins), (lmax + 1) ** 2)
    for alm, spin in zip(alms, spins):
        alm[: spin**2] = 0
    return alms


def transforms(lmax: int, spins: Spins, grid: spinlens.Equiangular, threads: int = 0) -> Steps:
    if not spins:
        alm = white_noise(1, _real_size(lmax))
        return _there_and_back(
            lambda: spinlens.alm2map(alm, grid, threads=threads),
            lambda maps: spinlens.map2alm(maps, lmax, threads=threads),
        )
    alms = _complex_fields(lmax, spins)
    return _there_and_back(
        lambda: spinlens.synthesis(alms, spins, grid, threads=threads),
        lambda maps: spinlens.analysis(maps, spins, lmax, threads=threads),
    )


def transforms_by_ducc0(lmax: int, spins: Spins, grid: spinlens.Equiangular) -> Steps:
    """The same work in ducc0's own layout, in which a complex scalar is two real ones."""
    from ducc0 import sht

    parts = [s for s in spins for _ in range(1 if s else 2)] or [0]
    alm = white_noise(2 if spins else 1, _real_size(lmax))
    common: dict[str, Any] = {"lmax": lmax, "geometry": "CC", "nthreads": 0}
    synthesize = partial(sht.synthesis_2d, ntheta=grid.ntheta, nphi=grid.nphi, **common)
    return _there_and_back(
        lambda: [synthesize(alm=alm[: 1 + (s > 0)], spin=s) for s in parts],
        lambda maps: [sht.analysis_2d(map=m, spin=s, **common) for m, s in zip(maps, parts)],
    )


def transforms_by_spinsfast(lmax: int, spins: Spins, grid: spinlens.Equiangular) -> Steps:
    import spinsfast

    alms = _complex_fields(lmax, spins)
    return _there_and_back(
        lambda: [spinsfast.salm2map(alm, s, lmax, *grid.shape) for alm, s in zip(alms, spins)],
        lambda maps: [spinsfast.map2salm(m, s, lmax) for m, s in zip(maps, spins)],
    )
