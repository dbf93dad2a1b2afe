"""Lenses a sky that the caller gives."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from spinlens import _arguments, _core, _fields, _gpu
from spinlens._arguments import ComplexArray, Device, Form, Precision, RealArray, TebLike
from spinlens.grids import Grid, native_grid

Method: TypeAlias = Literal["interpolation", "gradient", "direct", "none"]
_AT_REST = _core.Boost(0, (0, 0), None)


@dataclass(frozen=True)
class Boost:
    """The observer's motion relative to the CMB, which aberrates the sky and modulates it.

    Attributes:
        beta: the speed over that of light, up to 0.1. The solar system's is 0.001235.
        direction: the longitude and the latitude that the observer moves towards, in degrees.
            "equatorial", "galactic" or "ecliptic" is the solar system's direction in that frame.
        frequency_ghz: the frequency of the map, which sets how strongly it is modulated. None is
            for thermodynamic temperature.
    """

    beta: float
    direction: tuple[float, float] | str
    frequency_ghz: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.direction, str):
            degrees = _arguments.real_array("direction", self.direction, "deg")
            if degrees.shape != (2,):
                raise ValueError(
                    f"direction has shape {degrees.shape}, but must be a longitude and a latitude"
                )
            object.__setattr__(self, "direction", tuple(degrees.tolist()))
        object.__setattr__(self, "beta", _arguments.number("beta", self.beta))
        if self.frequency_ghz is not None:
            ghz = _arguments.bare("frequency_ghz", self.frequency_ghz, "GHz")
            object.__setattr__(self, "frequency_ghz", _arguments.number("frequency_ghz", ghz))
        _native(self)


def _native(boost: Boost) -> _core.Boost:
    direction = boost.direction
    if isinstance(direction, str):
        frames = _core.solar_directions
        direction = frames[_arguments.choice("direction", direction, frames)]
    return _core.Boost(boost.beta, direction, boost.frequency_ghz)


def _sky(
    teb: TebLike, phi_alm: ArrayLike | None, curl_alm: ArrayLike | None, form: Form
) -> tuple[list[ComplexArray | None], tuple[int, ...]]:
    cmb, fields = _arguments.teb(teb, form=form)
    phi = _arguments.potential("phi_alm", phi_alm, form=form)
    return [*cmb, phi, _arguments.potential("curl_alm", curl_alm, "curl", form)], fields


def _options(
    method: Method,
    epsilon: float | None,
    precision: Precision,
    device: Device,
    boost: Boost | None,
    alm_epsilon: float = 1e-3,
) -> _core.LensOptions:
    if boost is not None and not isinstance(boost, Boost):
        raise TypeError(f"boost is {boost!r}, but must be a spinlens.Boost or None")
    numbers, accuracy = _arguments.accuracy(precision, epsilon, 1e-7)
    return _core.lens_options(
        _core.Method[_arguments.choice("method", method, _core.Method.__members__)],
        accuracy,
        _arguments.number("alm_epsilon", alm_epsilon),
        _AT_REST if boost is None else _native(boost),
        numbers,
        _arguments.device_named(device),
    )


def lens(
    teb: TebLike,
    phi_alm: ArrayLike | None,
    grid: Grid,
    *,
    curl_alm: ArrayLike | None = None,
    epsilon: float | None = None,
    precision: Precision = "float64",
    device: Device = "cpu",
    method: Method = "interpolation",
    boost: Boost | None = None,
    threads: int = 0,
) -> RealArray:
    """The lensed sky at the grid's pixel centres: lensed(n) = unlensed(n + d), along the geodesic.

    Args:
        teb: the unlensed T, E and B, of shape (3, nalm), or a lone T, of shape (nalm,). In a list
            of three, None stands for a field that is zero, which saves time.
        phi_alm: the lensing potential φ, dimensionless, with d = ∇φ. Its band limit is its own.
        grid: where to evaluate the sky.
        curl_alm: the curl potential Ω, dimensionless.
        epsilon: from 1e-12 to 1e-3, and 1e-7 by default. It bounds the rms error of T and of
            Q + iU, each relative to its full-sky rms.
        precision: "float32" computes in single precision, reads arrays of that precision without a
            copy, and returns such arrays. `epsilon` is then 1e-5 by default, and at least 2e-6.
        device: "gpu" computes on an NVIDIA GPU. It also reads arrays of CuPy or PyTorch that lie
            there, and then returns such arrays.
        method: "interpolation", "gradient" (first order in d), "direct" (exact sums, slow) or
            "none" (unlensed).
        boost: the observer's motion, which acts on the lensed sky.
        threads: 0 for the default.

    Returns:
        T, Q and U, of shape (3, *grid.shape) and in the unit of `teb`. One map for a lone T.
    """
    form = _arguments.form_of(precision, device)
    sky, fields = _sky(teb, phi_alm, curl_alm, form)
    native = native_grid(grid)
    maps, flat = _fields.Kind([], fields, form.single, _gpu.first_held(sky)).empty_maps(grid)
    _core.lens(
        sky,
        native,
        flat,
        _options(method, epsilon, precision, device, boost),
        _arguments.thread_count(threads),
    )
    return maps


def lens_alm(
    teb: TebLike,
    phi_alm: ArrayLike | None,
    lmax: int,
    *,
    curl_alm: ArrayLike | None = None,
    epsilon: float | None = None,
    precision: Precision = "float64",
    device: Device = "cpu",
    method: Method = "interpolation",
    alm_epsilon: float = 1e-3,
    boost: Boost | None = None,
    threads: int = 0,
) -> ComplexArray:
    """The lensed sky's coefficients up to `lmax`, from a grid that it picks itself.

    The other arguments are those of `lens`, but all arrays lie on the host. Lensing moves power
    between multipoles, so the inputs should reach about 1000 beyond `lmax`.

    Args:
        alm_epsilon: from 1e-9 to 1e-2. A lensed sky has no band limit, so its coefficients alias.
            This bounds that error, relative to the rms of T and of E + iB. Lensing's B is far
            weaker than E, so its own relative error is larger.

    Returns:
        T, E and B, of shape (3, nalm) and in the unit of `teb`. One row for a lone T.
    """
    form = Form(precision == "float32")
    sky, fields = _sky(teb, phi_alm, curl_alm, form)
    options = _options(method, epsilon, precision, device, boost, alm_epsilon)
    alms = _arguments.empty_alms(fields, lmax, form.single)
    _core.lens_alm(sky, _arguments.three_rows(alms), options, _arguments.thread_count(threads))
    return alms


def delens_alm(
    teb: TebLike,
    phi_alm: ArrayLike | None,
    lmax: int,
    *,
    curl_alm: ArrayLike | None = None,
    epsilon: float | None = None,
    precision: Precision = "float64",
    device: Device = "cpu",
    alm_epsilon: float = 1e-3,
    threads: int = 0,
) -> ComplexArray:
    """The inverse of `lens_alm`: the unlensed coefficients up to `lmax`, from the lensed `teb`.

    The arguments are those of `lens_alm`, and `teb` should likewise reach well beyond `lmax`.
    Raises ValueError where rays cross, since there is then no inverse.
    """
    form = Form(precision == "float32")
    sky, fields = _sky(teb, phi_alm, curl_alm, form)
    options = _options("interpolation", epsilon, precision, device, None, alm_epsilon)
    alms = _arguments.empty_alms(fields, lmax, form.single)
    _core.delens_alm(sky, _arguments.three_rows(alms), options, _arguments.thread_count(threads))
    return alms
