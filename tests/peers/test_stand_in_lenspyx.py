"""Each call of the lenspyx stand-in gives what lenspyx gives."""

import inspect
import json
import pickle
import re
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import lenspyx
import numpy as np
import pytest
import spinlens
from package_support import degrees, random_potential, random_teb, relative_error
from spinlens.compat import lenspyx as stand_in
from stand_in_checks import assert_alike, parameters

LMAX = 24
TEB = random_teb(LMAX)
SINGLE = TEB.astype(np.complex64)
DLMS = np.array([random_potential(20, seed) for seed in (1, 2)]) * degrees(20) / 2
GL = ("gl", {"lmax": 40})
GEOMETRIES = [
    ("healpix", {"nside": 6}),
    ("thingauss", {"lmax": 40, "smax": 2}),
    GL,
    ("cc", {"ntheta": 31, "nphi": 50}),
    ("f1", {"ntheta": 30, "nphi": 45}),
]
VERSIONS = ["deflection_028", "deflection_029"]


def check(script, tolerance=1e-9):
    """Runs `script` with each package."""
    assert_alike(script(stand_in), script(lenspyx), tolerance)


def cut(alm, mmax):
    lmax = lenspyx.utils_hp.Alm.getlmax(alm.shape[-1], None)
    return alm[..., : lenspyx.utils_hp.Alm.getsize(lmax, mmax)].copy()


def field(spin, teb=TEB):
    return teb[: 2 if spin else 1] * (degrees(LMAX) >= spin)


def noise(*shape, dtype=float):
    return np.random.default_rng(3).normal(size=shape).astype(dtype)


def rings(geom):
    return [geom.theta, geom.phi0, geom.nph, geom.ofs, geom.weight, geom.npix(), geom.fsky()]


def scattered(package):
    """Rings out of order, with gaps between them."""
    theta, phi0, weights = np.random.default_rng(1).uniform(0.1, 3, (3, 5))
    counts, starts = np.array([[30, 7, 64, 1, 50], [200, 3, 100, 10, 20]])
    return package.remapping.utils_geom.Geom(theta, phi0, counts, starts, weights)


def deflection(package, version="deflection_029", geom=None, dlms=DLMS, **options):
    kind = getattr(package.remapping, version).deflection
    options = {"dclm": dlms[1], "epsilon": 1e-11} | options
    return kind(geom or package.get_geom(GL), dlms[0], options.pop("mmax_dlm", None), **options)


MODULES = ["lensing", "cachers", "utils", "utils_hp"]
MODULES += [f"remapping.{name}" for name in ("utils_geom", "deflection", *VERSIONS)]


def test_the_manual_lists_every_name_that_the_peer_defines_and_we_lack():
    lacking = {name for name in dir(deflection(lenspyx)) if not hasattr(deflection(stand_in), name)}
    for module in MODULES:
        ours, peer = (import_module(f"{p.__name__}.{module}") for p in (stand_in, lenspyx))
        for name, other in vars(peer).items():
            is_table = isinstance(other, dict) and not name.startswith("_")
            if not is_table and getattr(other, "__module__", None) != peer.__name__:
                continue
            if not hasattr(ours, name):
                lacking.add(name)
            elif inspect.isclass(other):
                lacking |= set(vars(other)) - set(dir(getattr(ours, name)))
    manual = (Path(__file__).parents[2] / "docs/python.md").read_text()
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"Missing: (.*?) \|", manual)))
    assert {name for name in lacking if not re.match("_[a-z]", name)} == set(listed)


@pytest.mark.parametrize("name", MODULES)
def test_every_name_is_the_peers_and_takes_its_arguments(name):
    ours, peer = (import_module(f"{p.__name__}.{name}") for p in (stand_in, lenspyx))
    for public in ours.__all__:
        own, other = getattr(ours, public), getattr(peer, public)
        assert inspect.isclass(own) == inspect.isclass(other)
        if callable(other) and "kwargs" not in dict(parameters(other)):
            assert parameters(own) == parameters(other), public
        for method, _ in inspect.getmembers(own, inspect.isfunction):
            if inspect.isclass(own) and not method.startswith("_"):
                assert parameters(getattr(own, method)) == parameters(getattr(other, method))


@pytest.mark.parametrize(
    "geometry",
    [
        *GEOMETRIES,
        *(("healpix", {"nside": nside}) for nside in (1, 3, 2048)),
        *(("gl", {"lmax": lmax, "good_size_real": False}) for lmax in (3, 10, 38, 1000)),
        ("gl", {"lmax": 7, "nphi": 11}),
        ("cc", {"ntheta": 600, "nphi": 7}),
        ("f1", {"ntheta": 601, "nphi": 7}),
        ("tgl", {"lmax": 301, "smax": 0, "good_size_real": False}),
        ("thingauss", {"lmax": 500, "smax": 40}),
        ("thingauss", {"lmax": 5120, "smax": 2}),
    ],
    ids=str,
)
def test_geometries(geometry):
    check(lambda package: rings(package.get_geom(geometry)), 1e-12)


@pytest.mark.parametrize("limits", [(0.3, 1.2), (0.3, 2), (2, 2.9), (0, np.pi)])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("closed", [False, True])
def test_restrict(limits, mirrored, closed):
    for geometry in GEOMETRIES:
        check(lambda p, g=geometry: rings(p.get_geom(g).restrict(*limits, mirrored, closed)))
    check(lambda package: rings(scattered(package).restrict(*limits, mirrored, closed)))


@pytest.mark.parametrize(
    "geometry",
    [("healpix", {"nside": 7}), ("f1", {"ntheta": 400, "nphi": 800}), ("gl", {"lmax": 501})],
    ids=str,
)
def test_a_geometry_is_split_thinned_and_sorted(geometry):
    def script(package):
        geom = package.get_geom(geometry)
        made = [*geom.split(4), geom.thinout(2), geom.thinout(30, good_size_real=False)]
        made += [geom.sort(-geom.theta, False), geom.sort(-geom.theta, True)]
        assert made[-1] is geom
        return [rings(own) for own in made]

    check(script, 1e-12)


def test_the_pixels_and_longitudes_of_rings():
    def script(package):
        geom = scattered(package)
        pixels = geom.rings2pix(geom, [3, 0]).astype(int)
        return [pixels, geom.rings2phi(geom, np.array([3, 0])), geom.phis(geom, 2)]

    check(script, 1e-14)
    assert GEOM.rings2pix(GEOM, [1]).dtype == np.int64


def test_a_script_can_list_the_geometries_and_add_one(monkeypatch, capsys):
    def script(package):
        kind = package.remapping.utils_geom.Geom
        factory = staticmethod(lambda: scattered(package))
        monkeypatch.setattr(kind, "get_own_geometry", factory, raising=False)
        kind.show_supported_geometries()
        assert "Gauss-Legendre" in capsys.readouterr().out
        return [kind.get_supported_geometries(), rings(package.get_geom(("own", {})))]

    check(script)


def test_bounds_compare_by_value():
    def script(package):
        kind = package.remapping.utils_geom.pbounds
        others = [kind(1, 2), kind(1, 3), kind(2, 2)]
        return [[kind(1, 2) == other for other in others], kind(0, 7) != kind(0, 9), repr(others)]

    check(script)


def test_small_tables_and_functions():
    def script(package):
        module, utils = package.remapping.deflection_028, package.utils
        assert module.ctype == lenspyx.remapping.deflection_028.ctype
        assert module.rtype == lenspyx.remapping.deflection_028.rtype
        return [
            [module.ducc_sht_mode(a, spin) for a in (TEB[0], TEB[:1], TEB[1:]) for spin in (0, 2)],
            [[module.get_spin_raise(s, 9), module.get_spin_lower(s, 9)] for s in range(-3, 4)],
            [utils.blm_gauss(0.1, 9, spin) for spin in (0, 1, 2)],
            [utils.lmax2nlm(9), utils.nlm2lmax(55)],
        ]

    check(script, 1e-14)


@pytest.mark.parametrize("epsilon", [1e-11, 1e-5])
def test_lensed_maps_with_spin_can_be_viewed_as_complex(epsilon):
    def script(package):
        pairs = [
            *(
                deflection(package, version, epsilon=epsilon).gclm2lenmap(TEB[1:], None, 2, False)
                for version in VERSIONS
            ),
            package.alm2lenmap_spin(TEB[1:], DLMS, 2, GL, epsilon),
            package.synfast(spectra("tt ee pp"), geometry=GL, epsilon=epsilon, seed=1)["QU"],
        ]
        return [pair.T.view(np.result_type(pair, np.complex64)) for pair in pairs]

    check(script)


def test_a_scalar_may_be_a_row():
    check(lambda package: package.alm2lenmap([TEB[:1], *TEB[1:]], DLMS, GL, 1e-11))
    check(lambda package: package.alm2lenmap([TEB[:1], TEB[1:2]], DLMS, GL, 1e-11, pol=False))
    check(lambda package: package.alm2lenmap_spin([TEB[1:2], None], DLMS, 2, GL, 1e-11))


@pytest.mark.parametrize("geometry", GEOMETRIES, ids=lambda geometry: geometry[0])
def test_lensed_maps_on_each_geometry(geometry):
    for alm, dlms in ((TEB, DLMS), (TEB[:2], DLMS[0]), (TEB[0], DLMS)):
        check(lambda p, a=alm, d=dlms: p.alm2lenmap(a, d, geometry, 1e-11))
    check(lambda package: package.alm2lenmap_spin(TEB[1:], DLMS, 2, geometry, 1e-11))
    check(lambda p: deflection(p, geom=p.get_geom(geometry)).lensgclm(TEB[1:], None, 2, 30, 30))
    check(
        lambda p: deflection(p, geom=p.get_geom(geometry)).lenmap2gclm(
            noise(2, p.get_geom(geometry).npix()), 2, 30, 30
        )
    )


@pytest.mark.parametrize(
    ("gclm", "dlms", "spin", "epsilon"),
    [
        (TEB[0], DLMS, 0, 1e-11),
        (TEB[:1], DLMS[0], 0, 1e-5),
        (TEB[:2], DLMS[0], 0, 1e-11),
        (TEB[1], DLMS[0], 2, 1e-11),
        ([TEB[1], None], [DLMS[0], None], 1, 1e-11),
        (field(3), list(DLMS), 3, 1e-6),
        (TEB[1:], DLMS, 2, 2e-6),
        (SINGLE[1:], DLMS, 2, 1e-5),
        (TEB[1:], DLMS, 2, 1e-2),
    ],
)
def test_alm2lenmap_spin(gclm, dlms, spin, epsilon):
    check(lambda package: package.alm2lenmap_spin(gclm, dlms, spin, GL, epsilon), 10 * epsilon)


def test_alm2lenmap_stays_in_double_precision():
    ours = stand_in.alm2lenmap(SINGLE[0], DLMS, GL, 1e-5)
    assert ours.dtype == np.float64
    assert relative_error(ours, lenspyx.alm2lenmap(SINGLE[0], DLMS, GL, 1e-5)) < 3e-5


def spectra(keys):
    falling = np.append([0, 0], 1 / np.arange(2.0, LMAX + 1) ** 2)
    rms = {"t": 1, "e": 0.3, "b": 0.1, "p": 3e-3 * np.sqrt(falling), "o": 1e-3 * np.sqrt(falling)}
    return {a + b: falling * rms[a] * rms[b] * (1 if a == b else 0.3) for a, b in keys.split()}


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ("tt ee bb te pp tp ep", {}),
        ("pp ee tt et pt", {"lmax": 16}),
        ("tt pp", {"lmax": 100}),
        ("tt ee pp oo", {"geometry": GEOMETRIES[0]}),
        ("ee oo", {}),
        ("bb pp", {"epsilon": 1e-5}),
        ("tt ee te", {}),
        ("tt", {"mmax": 5}),
        ("ee", {}),
        ("pp", {}),
    ],
)
def test_synfast_gives_a_seed_its_sky(keys, options):
    options = {"geometry": GL, "epsilon": 1e-11, "seed": 7} | options
    check(lambda package: package.synfast(spectra(keys), alm=True, **options))
    check(lambda package: package.synfast(spectra(keys), **options))


@pytest.mark.parametrize("letter", "tep")
def test_a_field_without_power_takes_its_cross_spectra_with_it(letter):
    cls = spectra("tt ee bb te pp tp ep") | {2 * letter: np.zeros(LMAX + 1)}
    check(lambda package: package.synfast(cls, geometry=GL, epsilon=1e-11, alm=True, seed=7))
    check(lambda package: package.utils_hp.synalms(cls, LMAX, None, seed=7))
    assert stand_in.synfast({2 * letter: np.zeros(9)}, geometry=GL) == {}


def test_synfast_with_five_fields_and_an_mmax_lenses_what_it_drew():
    cls = {key.upper(): cl for key, cl in spectra("tt ee bb pp oo").items()}
    maps, (alms, letters) = stand_in.synfast(cls, None, 9, GL, 1e-11, alm=True, seed=1)
    assert (letters, alms.shape) == ("tebpo", (5, cut(TEB, 9).shape[1]))
    full, l = np.pad(alms, ((0, 0), (0, TEB.shape[1] - alms.shape[1]))), degrees(LMAX)
    expected = lenspyx.alm2lenmap(full[:3], full[3:] * np.sqrt(l * (l + 1)), GL, 1e-11)
    assert relative_error([maps["T"], *maps["QU"]], expected) < 1e-9


@pytest.mark.parametrize("bb_over_ee", [0, 1e-2, 1e-12])
def test_a_seed_keeps_its_planck_sky_although_the_powers_span_17_decades(bb_over_ee):
    lmax, mmax = 4000, 20
    cls = {name.lower(): cl for name, cl in spinlens.read_spectra("planck2018").items()}
    cls["bb"] = bb_over_ee * cls["ee"]
    l = np.concatenate([np.arange(m, lmax + 1) for m in range(mmax + 1)])
    rms = np.sqrt([cls[2 * name][l[l >= 2]] for name in ("tebp" if bb_over_ee else "tep")])

    def whitened(package, spectra):
        return package.utils_hp.synalms(spectra, lmax, mmax, seed=2)[:, l >= 2] / rms

    ours = whitened(stand_in, cls)
    assert relative_error(ours[:2], whitened(lenspyx, cls)[:2]) < 1e-8
    # lenspyx's rounding spoils φ at high l. Without cross spectra, it shows the deviates exactly.
    white = whitened(lenspyx, {name: cl for name, cl in cls.items() if name[0] == name[1]})
    for degree in (10, 1000, 2500, lmax):
        own = l[l >= 2] == degree
        mixing = ours[:, own] @ np.linalg.pinv(white[:, own])
        correlation = cls["tp"][degree] / np.sqrt(cls["tt"][degree] * cls["pp"][degree])
        covariance = (mixing @ mixing.conj().T).real
        assert np.diag(covariance) == pytest.approx(1, abs=1e-8)
        assert covariance[0, -1] == pytest.approx(correlation, abs=1e-8)


@pytest.mark.parametrize("spin", [0, 1, 2, 3])
@pytest.mark.parametrize("mmax", [LMAX, 9])
@pytest.mark.parametrize("teb", [TEB, SINGLE], ids=["double", "single"])
def test_transforms_on_rings_anywhere_in_the_array(spin, mmax, teb):
    alm, real = cut(field(spin, teb), mmax), teb.real.dtype

    def script(package):
        geom, limits = scattered(package), (spin, LMAX, mmax, 1)
        maps = noise(2 if spin else 1, 240, dtype=real)
        filled, weighted, out = maps.copy(), maps.copy(), np.zeros_like(alm)
        assert geom.synthesis(alm, *limits, map=filled) is filled
        geom.adjoint_synthesis(maps.copy(), *limits, alm=out, apply_weights=False)
        new = geom.alm2map_spin(alm, *limits)
        results = [filled, out, new.shape, new[:, 200:], geom.map2alm_spin(maps, *limits), maps]
        results += [geom.adjoint_synthesis(weighted, *limits), weighted]
        if spin:
            results.append(geom.synthesis(alm[0], *limits, mode="GRAD_ONLY")[:, 100:164])
            results.append(geom.adjoint_synthesis(maps.copy(), *limits, mode="GRAD_ONLY"))
        return results

    check(script, 1e-11)


@pytest.mark.parametrize("geometry", GEOMETRIES, ids=lambda geometry: geometry[0])
def test_scalar_transforms_and_gradients(geometry):
    def script(package):
        geom = package.get_geom(geometry)
        results = [geom.alm2map(TEB[0], LMAX, LMAX, 1), geom.synthesis(TEB[0], 0, LMAX, None, 0)]
        results += [geom.synthesis_deriv1(cut(TEB[:1], 5), LMAX, 5, 1)]
        results += [geom.synthesis(TEB[1:], 2, LMAX, LMAX, False, theta_interpol=True)]
        geom.weight[::2] *= 3
        return [*results, geom.map2alm(noise(geom.npix()), 30, 20, 1)]

    check(script, 1e-11)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("spin", [0, 1, 2])
@pytest.mark.parametrize(
    "options",
    [{}, {"dclm": None}, {"epsilon": 1e-5}, {"epsilon": 1e-5, "single_prec": False}],
    ids=str,
)
def test_maps_of_a_deflection_and_their_adjoint(version, spin, options):
    def script(package):
        own = deflection(package, version, **options)
        maps = noise(2 if spin else 1, own.geom.npix())
        out = np.zeros_like(field(spin))
        own.lenmap2gclm(maps.copy(), spin, LMAX, LMAX, gclm_out=out)
        results = [
            out,
            own.gclm2lenmap(field(spin), None, spin, False),
            own.gclm2lenmap(cut(TEB[0], 7), 7, spin, False, polrot=False),
            own.lenmap2gclm(maps.copy(), spin, 30, 11),
        ]
        if spin:
            results.append(own.lenmap2gclm(maps.copy(), spin, 30, 30, sht_mode="GRAD_ONLY"))
        if spin and version == "deflection_028":
            results.append(own.lenmap2gclm(maps[0] + 1j * maps[1], spin, 30, 30))
        if own.single_prec:
            results.append(own.lenmap2gclm(maps.astype(np.float32), spin, 30, 30))
        return results

    check(script, 10 * options.get("epsilon", 1e-10))


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("spin", [0, 2])
@pytest.mark.parametrize("polrot", [True, False])
@pytest.mark.parametrize(("backwards", "nomagn"), [(False, False), (True, False), (True, True)])
def test_lensgclm(version, spin, polrot, backwards, nomagn):
    options = {"backwards": backwards, "nomagn": nomagn, "polrot": polrot}

    def script(package):
        own = deflection(package, version, dlms=cut(DLMS, 8), mmax_dlm=8)
        single, alm = deflection(package, version, epsilon=1e-5), field(spin)
        results = [
            own.lensgclm(cut(alm, 9), 9, spin, 30, 12, **options),
            single.lensgclm(alm, None, spin, 20, None, **options),
            own.lensgclm(alm, None, spin, LMAX, LMAX, gclm_out=alm, **options),
            alm,
        ]
        if spin:
            mode = {"out_sht_mode": "GRAD_ONLY"}
            results.append(own.lensgclm(field(spin), None, spin, 30, 30, **options, **mode))
        if not backwards:
            results.append(own.lensgclm(TEB[0], None, spin, 30, 30, **options))
        return results

    # The inverse needs the Jacobian, and lenspyx's differs from ours at third order.
    check(script, 1e-5 if nomagn else 1e-9)


@pytest.mark.parametrize("spin", [0, 2])
@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("scale", [0, 1])
def test_lensgclm_on_a_band(spin, backwards, scale):
    def script(package):
        band = package.get_geom(GL).restrict(0.5, 1, True, update_ringstart=True)
        own = deflection(package, geom=band, dlms=scale * DLMS)
        return own.lensgclm(field(spin), None, spin, 30, 20, backwards=backwards)

    check(script)


@pytest.mark.parametrize("spin", [0, 2])
def test_lensgclm_without_a_deflection_is_a_copy_even_on_coarse_rings(spin):
    def script(package):
        coarse = package.get_geom(GEOMETRIES[0])
        own = deflection(package, geom=coarse, dlms=0 * DLMS, epsilon=1e-5)
        return [own.lensgclm(TEB[1], None, spin, *limits) for limits in ((30, 30), (20, 5))]

    check(script)


def test_gaps_between_the_rings_do_not_change_lensed_coefficients():
    gapped, closed = (lenspyx.get_geom(GL).restrict(0.5, 1, True, shut) for shut in (False, True))
    ours, peer = deflection(stand_in, geom=gapped), deflection(lenspyx, geom=closed)
    assert_alike(*(own.lensgclm(TEB[1:], None, 2, 30, 30) for own in (ours, peer)))
    jacobian = ours.dlm2A()
    assert_alike(jacobian[jacobian != 0], peer.dlm2A(), 1e-5)
    with pytest.raises(NotImplementedError, match="update_ringstart=True"):
        ours.gclm2lenmap(TEB[0], None, 0, False)


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("options", [{}, {"epsilon": 2e-6, "single_prec": False}], ids=str)
def test_a_changed_deflection_and_its_attributes(version, options):
    def script(package):
        first = deflection(package, version, numthreads=3, **options)
        others = [
            first.change_dlm([cut(DLMS[1], 6), None], 6, package.cachers.cacher_mem()),
            first.change_dlm(DLMS[::-1], None),
            first.change_geom(package.get_geom(GEOMETRIES[0])),
        ]
        return [
            [own.lmax_dlm, own.mmax_dlm, own.sht_tr, own.epsilon, own.dlm, own.dclm]
            + [float(own.sig_d)]
            + [rings(own.geom), rings(own.pbgeom.geom), own.pbgeom.pbound.get_range()]
            + [own.dlm2A(), own.gclm2lenmap(TEB[0], None, 0, False)]
            for own in (first, *others)
        ]

    check(script, 1e-5)


@pytest.mark.parametrize("name", ["dlm", "dclm", "weight", "theta", "phi0"])
def test_a_change_in_place_counts_after_a_call(name):
    def script(package):
        own = deflection(package, geom=package.get_geom(GEOMETRIES[0]), dlms=DLMS.copy())
        if package is stand_in:
            own.lensgclm(TEB[1:], None, 2, 20, 20)
        getattr(own if name.endswith("lm") else own.geom, name)[5] *= 0.5
        return [own.lensgclm(TEB[1:], None, 2, 20, 20, backwards=back) for back in (False, True)]

    check(script)


def test_an_unchanged_deflection_is_planned_once(monkeypatch):
    module, made = stand_in.remapping.deflection_028, []

    def counted(*arguments, **options):
        made.append(spinlens.Deflection(*arguments, **options))
        return made[-1]

    monkeypatch.setattr(module, "Deflection", counted)
    ours = deflection(stand_in)
    ours.lensgclm(TEB[0], None, 0, 9, 9)
    ours.gclm2lenmap(TEB[1:], None, 2, False, polrot=False)
    assert len(made) == 1


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(("spin", "polrot"), [(0, True), (2, True), (3, False)])
def test_some_pixels_and_given_sources(version, spin, polrot):
    def script(package):
        own = deflection(package, version)
        sources = np.random.default_rng(5).uniform(0, [np.pi, 2 * np.pi], (own.geom.npix(), 2))
        return [
            own.gclm2lenpixs(field(spin), None, spin, np.array([900, 0, 77]), polrot),
            own.gclm2lenmap(field(spin), None, spin, False, polrot, sources),
        ]

    check(script)


def test_the_jacobian_has_the_precision_of_the_deflection():
    check(lambda package: deflection(package, dlms=DLMS.astype(np.complex64)).dlm2A())


def test_a_deflection_follows_its_attributes_and_can_be_pickled():
    ours = deflection(stand_in)
    ours.gclm2lenmap(TEB[1:], None, 2, False, polrot=False)
    copy = pickle.loads(pickle.dumps(ours))
    ours.dclm = None
    for own, peer in ((copy, deflection(lenspyx)), (ours, deflection(lenspyx, dclm=None))):
        assert_alike(*(d.gclm2lenmap(TEB[1:], None, 2, False, polrot=False) for d in (own, peer)))


@pytest.mark.parametrize("mmax", [LMAX, 9, 0])
@pytest.mark.parametrize("teb", [TEB, SINGLE], ids=["double", "single"])
def test_helpers_for_coefficients(mmax, teb, monkeypatch):
    def script(package):
        helpers, (a, b, changed), real = package.utils_hp, cut(teb, mmax), teb.real.dtype.type
        beam, l = helpers.gauss_beam(0.1, 30), np.arange(5, 20)
        monkeypatch.setattr(helpers, "rng", np.random.default_rng(4))
        return [
            [helpers.almxfl(a, beam, mmax, False), a, helpers.almxfl(changed, beam, mmax, True)],
            [changed, beam, helpers.Alm.getsize(LMAX, mmax), helpers.Alm.getidx(LMAX, l, l - 3)],
            [helpers.Alm.getlmax(size, m) for size in range(55, 99) for m in (None, -1, 0, 3)],
            [helpers.alm_copy(a, mmax, *limits) for limits in ((30, 30), (30, 4), (12, 11))],
            [helpers.alm2cl(a, b, LMAX, mmax, end) for end in (None, 10, 30)],
            helpers.synalm(beam, LMAX, mmax, real),
            helpers.synalms(spectra("tt ee te oo"), LMAX, mmax, 3, real),
            package.utils.cli(np.array([-2, 0, 4], real)),
            package.remapping.utils_geom.pbounds(7, 2).contains(np.linspace(-7, 7, 50)),
        ]

    check(script, 1e-13 if teb is TEB else 1e-6)


def camb_file(path, header, unit=1, **options):
    cl, l = spinlens.read_spectra("planck2018"), np.arange(2, 2001)
    powers = {"TT": 1, "EE": 1, "BB": 1, "TE": 1, "PP": 2, "TP": 1.5, "EP": 1.5}
    columns = [
        unit * cl[name][l] * (l * (l + 1.0)) ** power / (2 * np.pi)
        for name, power in powers.items()
    ]
    table = np.transpose([l, *columns])[:, : len(header.split()) or None]
    np.savetxt(path, table, header=header, **options)
    return str(path)


@pytest.mark.parametrize("unit", [1, 1e-12, 2.7255e6**-2])
@pytest.mark.parametrize(
    "header",
    [
        "L TT EE BB TE PP TP EP",
        "L TT EE BB TE PP PT PE",
        "L TT EE BB TE",
        "L TT EE BB TE [muK^2]",
        "multipole TT TE EE BB PP",
        "L TxT TxE TxP PxP",
        "ell noise",
    ],
)
def test_camb_clfile_keeps_the_files_unit(header, unit, tmp_path):
    path = camb_file(tmp_path / "cls.dat", header, unit)
    for lmax in (None, 100):
        check(lambda package, end=lmax: package.utils.camb_clfile(path, end), 1e-13)


def test_camb_clfile_warns_of_a_scalar_file(tmp_path):
    path = camb_file(tmp_path / "cls.dat", "L TT EE TE PP TP")
    with pytest.warns(UserWarning, match="scalCls"):
        check(lambda package: package.utils.camb_clfile(path), 1e-13)


@pytest.mark.parametrize("header", ["", "#L TT EE BB TE PP TP EP", "L TT EE BB TE PP TP EP"])
def test_camb_clfile_reads_what_lenspyx_cannot(header, tmp_path):
    ours = stand_in.utils.camb_clfile(camb_file(tmp_path / "cls.dat", header, comments=""), 100)
    for name, cl in spinlens.read_spectra("planck2018").items():
        assert ours.get(name.lower(), np.zeros(101)) == pytest.approx(cl[:101], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# L TT\n2 1\n3 1", "lmax is 9, but .* holds l = 0 to 3"),
        ("# TT EE\n2.5 1\n3.1 1", "first column .* must be l"),
        ("# L TT EE\n2 1\n3 1", "names 2 spectra, but has 1"),
        ("# L TT\n2 1\n3 x", "cls.dat: could not convert"),
    ],
)
def test_camb_clfile_names_a_files_fault(text, message, tmp_path):
    (tmp_path / "cls.dat").write_text(text)
    with pytest.raises(ValueError, match=message):
        stand_in.utils.camb_clfile(tmp_path / "cls.dat", 9)


def test_timers_add_up_and_the_total_leaves_the_lap_alone(monkeypatch):
    def script(package):
        clock = [0.0]
        monkeypatch.setattr(package.utils, "time", SimpleNamespace(time=lambda: clock[0]))
        timer, other = package.utils.timer(False), package.utils.timer(False)
        clock[0] = 1.0
        timer.add_elapsed("total")
        other.add("lap")
        clock[0] = 3.0
        timer.add("lap")
        timer += other
        return timer.keys

    check(script)


def test_cachers_and_the_timer(tmp_path):
    def script(package):
        cachers, folder, results = package.cachers, tmp_path / package.__name__, []
        for store in (
            cachers.cacher_mem(),
            cachers.cacher_mem(False),
            cachers.cacher_npy(str(folder)),
        ):
            array = noise(3)
            store.cache("a", array)
            array += 1
            results += [
                store.load("a"),
                store.is_cached("a"),
                sorted(p.name for p in folder.iterdir()),
            ]
            store.remove("a")
            results.append(store.is_cached("a"))
        nothing, timer = cachers.cacher_none(), package.utils.timer(False)
        nothing.cache("a", array)
        timer.start("outer")
        timer.add("lap")
        timer.close("outer")
        timer.dumpjson(str(folder / "times.json"))
        written = json.loads((folder / "times.json").read_text())
        return [results, nothing.is_cached("a"), sorted(written), "outer" in str(timer)]

    check(script)


GEOM = stand_in.get_geom(GL)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: stand_in.get_geom(("ring", {})), ValueError, "names are thingauss"),
        (lambda: stand_in.get_geom(("gl", {"nside": 4})), ValueError, "geometry.*nside"),
        (lambda: stand_in.utils.Drop, AttributeError, "does not support lenspyx.utils.Drop"),
        (lambda: GEOM.split(0), ValueError, "nbands is 0"),
        (lambda: GEOM.sort([1, 2], True), ValueError, "arr has the shape"),
        (lambda: stand_in.remapping.utils_geom.pbounds(0, -1), ValueError, "prange is -1"),
        (
            lambda: deflection(stand_in).gclm2lenmap(TEB[1:], None, 2, False, ptg=noise(5, 2)),
            ValueError,
            "ptg has the shape",
        ),
        (lambda: deflection(stand_in).make_plan, AttributeError, "does not support"),
        (lambda: GEOM.alm2map(TEB[0], LMAX, LMAX, 1, (0, 1)), NotImplementedError, "zbounds"),
        (lambda: GEOM.alm2map(TEB[0], LMAX, LMAX, 1, lstride=2), NotImplementedError, "lstride"),
        (
            lambda: GEOM.synthesis(TEB[0], 1, LMAX, LMAX, 1, mode="DERIV1"),
            NotImplementedError,
            "DERIV1",
        ),
        (lambda: GEOM.alm2map(TEB[0], 20, 20, 1), ValueError, "need 1 of 231"),
        (lambda: GEOM.map2alm(noise(50), LMAX, LMAX, 1), ValueError, "the rings need"),
        (
            lambda: GEOM.map2alm(noise(GEOM.npix()), 9, 9, 1, alm=TEB),
            ValueError,
            "alm has the shape",
        ),
        (
            lambda: type(GEOM)([1, 2], [0, 0], [4, 4], [0, 3], [1, 1]).alm2map(
                TEB[0], LMAX, LMAX, 1
            ),
            ValueError,
            "overlap",
        ),
        (
            lambda: deflection(stand_in).gclm2lenmap(TEB[0], None, 0, True),
            NotImplementedError,
            "backwards",
        ),
        (lambda: deflection(stand_in).gclm2lenmap(TEB[0], 5, 0, False), ValueError, "fits no lmax"),
        (
            lambda: deflection(stand_in).lensgclm(TEB[0], None, 0, 9, 9, nomagn=True),
            ValueError,
            "backwards",
        ),
        (lambda: stand_in.alm2lenmap(TEB, DLMS, GL, 1e-14), ValueError, "epsilon"),
        (lambda: stand_in.synfast(spectra("tt te"), geometry=GL), ValueError, "no ee"),
        (lambda: stand_in.synfast({"tt": np.ones(9), "xx": np.ones(9)}), ValueError, "'xx'"),
        (
            lambda: stand_in.synfast({"tt": np.ones(9), "ee": np.ones(5)}),
            ValueError,
            "ends at l = 4",
        ),
        (
            lambda: stand_in.synfast({"tt": [1, 1], "ee": [1, 1], "te": [0, 2]}),
            ValueError,
            "no covariance at l = 1",
        ),
    ],
)
def test_what_is_not_supported_says_so(call, error, message):
    with pytest.raises(error, match=message):
        call()
