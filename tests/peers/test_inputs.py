"""The `input` keys, on files that healpy and astropy write."""

import gzip

import healpy as hp
import numpy as np
import pytest
from astropy.io import fits
from small_runs import L, read, relative_error, run, words

NSIDE = 16


def random_alm(lmax, rms, seed=0):
    """Coefficients that fall as 1 / l, from l = 2."""
    l, m = hp.Alm.getlm(lmax)
    real, imag = np.random.default_rng(seed).normal(size=(2, l.size))
    return rms * (l >= 2) * (real + 1j * imag * (m > 0)) / np.maximum(l, 1)


def random_cmb(lmax=L):
    return np.array([random_alm(lmax, rms, seed) for seed, rms in enumerate([50, 0.5, 0.1])])


def resized(alm, lmax=L):
    old = hp.Alm.getlmax(np.shape(alm)[-1])
    return np.array(hp.resize_alm(alm, old, old, lmax, lmax))


def potential_of(kappa):
    l = np.arange(hp.Alm.getlmax(kappa.size) + 1)
    return resized(hp.almxfl(kappa, 2 * (l > 0) / np.maximum(l * (l + 1), 1)))


def alm_columns(alm):
    l, m = hp.Alm.getlm(hp.Alm.getlmax(alm.size))
    return {"index": l * l + l + m + 1, "real": alm.real.copy(), "imag": alm.imag.copy()}


def write_table(path, columns, kind=fits.BinTableHDU, **options):
    forms = {"i": "J", "f": "D"} if kind is fits.BinTableHDU else {"i": "I8", "f": "D25.17"}
    made = [fits.Column(name, forms[a.dtype.kind], array=a) for name, a in columns.items()]
    kind.from_columns(made).writeto(path, **options)


def test_given_fields_are_used_as_they_are(cli, tmp_path):
    given = {"cmb": random_cmb(), "phi": random_alm(L, 1e-5, 3), "curl": random_alm(L, 1e-6, 4)}
    for name, alm in given.items():
        hp.write_alm(tmp_path / f"{name}.fits", alm)
    keys = {f"input__{name}_alm": f"{name}.fits" for name in given}
    done = run(cli, tmp_path, ["unlensed_alm", "phi_alm", "curl_alm"], **keys)
    assert "input." not in done.stderr
    for product, alm in zip(["unlensed_alm", "phi_alm", "curl_alm"], given.values()):
        np.testing.assert_array_equal(read(tmp_path, product), alm)


def test_the_index_in_a_path_is_that_of_the_shared_sky(cli, tmp_path):
    for sky in (2, 4):
        hp.write_alm(tmp_path / f"phi{sky}.fits", random_alm(L, 1e-5, sky))
    keys = {"campaign__first": 3, "campaign__count": 3, "campaign__share_phi": 2}
    keys |= {"input__phi_alm": "phi{index}.fits", "spectra__lensing_amplitude": 4}
    run(cli, tmp_path, ["phi_alm"], **keys)
    for index, sky in [(3, 2), (4, 4), (5, 4)]:
        expected = 2 * random_alm(L, 1e-5, sky)
        np.testing.assert_array_equal(read(tmp_path, "phi_alm", index), expected)


@pytest.mark.parametrize(("lmax", "note"), [(20, "padded with zeros"), (50, "is cut")])
def test_a_field_is_padded_or_cut_with_one_note(cli, tmp_path, lmax, note):
    hp.write_alm(tmp_path / "cmb.fits", random_cmb(lmax))
    done = run(cli, tmp_path, ["unlensed_alm"], input__cmb_alm="cmb.fits", campaign__count=2)
    assert done.stderr.count(note) == 1
    np.testing.assert_array_equal(read(tmp_path, "unlensed_alm"), resized(random_cmb(lmax)))


def test_a_lone_temperature_has_no_polarization(cli, tmp_path):
    hp.write_alm(tmp_path / "t.fits", random_cmb()[0])
    assert (
        "E and B are zero" in run(cli, tmp_path, ["unlensed_alm"], input__cmb_alm="t.fits").stderr
    )
    np.testing.assert_array_equal(read(tmp_path, "unlensed_alm"), random_cmb() * [[1], [0], [0]])


@pytest.mark.parametrize(("unit", "scale"), [("K", 1e-6), ("mK", 1e-3)])
def test_a_cmb_is_scaled_by_its_unit_and_a_wrong_one_is_pointed_out(cli, tmp_path, unit, scale):
    hp.write_alm(tmp_path / "cmb.fits", scale * random_cmb())
    keys = {"input__cmb_alm": "cmb.fits"}
    assert f"input.cmb_unit: {unit}." in cli("check", *words(tmp_path, keys)).stderr
    done = run(cli, tmp_path, ["unlensed_alm"], input__cmb_unit=unit, **keys)
    assert "cmb_unit" not in done.stderr
    assert relative_error(read(tmp_path, "unlensed_alm"), random_cmb()) < 1e-15


def test_a_real_cmb_in_kelvin_is_read_as_healpy_reads_it(cli, tmp_path, shared):
    path = shared / "real-files/mapsims_unlensed_alm.fits"
    keys = {"input__cmb_alm": str(path)}
    assert "input.cmb_unit: K." in cli("check", *words(tmp_path, keys)).stderr
    run(cli, tmp_path, ["unlensed_alm"], input__cmb_unit="K", **keys)
    expected = 1e6 * resized(hp.read_alm(path, (1, 2, 3)).astype(complex))
    assert relative_error(read(tmp_path, "unlensed_alm"), expected) < 1e-15


def test_a_convergence_given_as_a_potential_is_pointed_out(cli, tmp_path):
    hp.write_alm(tmp_path / "kappa.fits", random_alm(L, 1e-2))
    assert "deflects by" in cli("check", *words(tmp_path, {"input__phi_alm": "kappa.fits"})).stderr
    assert (
        "deflects by" not in run(cli, tmp_path, ["phi_alm"], input__kappa_alm="kappa.fits").stderr
    )
    assert relative_error(read(tmp_path, "phi_alm"), potential_of(random_alm(L, 1e-2))) < 1e-15


@pytest.mark.parametrize(
    "form", ["shuffled", "reordered", "fortran", "unnamed", "ascii", "gzip", "float32", "mmax"]
)
def test_alm_tables_read_in_the_forms_that_programs_write(cli, tmp_path, form):
    alm = random_alm(L, 1e-5)
    columns, path = alm_columns(alm), tmp_path / "phi.fits"
    if form == "shuffled":
        order = np.random.default_rng(0).permutation(alm.size)
        write_table(path, {name: values[order] for name, values in columns.items()})
    elif form == "reordered":
        write_table(path, {name.upper(): columns[name] for name in ("imag", "index", "real")})
    elif form == "fortran":
        names = ["index=l^2+l+m+1", "alm (real)", "alm (imaginary)", "error (real)", "error (imag)"]
        write_table(path, dict(zip(names, [*columns.values(), 9 * alm.real, 9 * alm.imag])))
    elif form == "unnamed":
        write_table(path, dict(zip("abc", columns.values())))
    elif form == "ascii":
        write_table(path, columns, fits.TableHDU)
    elif form == "gzip":
        hp.write_alm(path, alm)
        path.write_bytes(gzip.compress(path.read_bytes()))
    elif form == "float32":
        hp.write_alm(path, alm, out_dtype=np.float32)
        alm = alm.astype(np.complex64)
    else:
        hp.write_alm(path, alm, mmax=5)
        alm = alm * (hp.Alm.getlm(L)[1] <= 5)
    run(cli, tmp_path, ["phi_alm"], input__phi_alm="phi.fits")
    assert relative_error(read(tmp_path, "phi_alm"), alm) < 1e-15


@pytest.mark.parametrize("nest", [False, True])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_kappa_map_is_analysed_at_least_as_well_as_by_healpy(cli, tmp_path, nest, dtype):
    kappa = random_alm(L, 1e-3)
    ring = (hp.alm2map(kappa, NSIDE) + 1e-4).astype(dtype)
    hp.write_map(tmp_path / "k.fits", hp.reorder(ring, r2n=True) if nest else ring, nest, dtype)
    run(cli, tmp_path, ["phi_alm"], input__kappa_map="k.fits")
    expected = potential_of(kappa)
    healpys = relative_error(potential_of(hp.map2alm(ring.astype(float), lmax=L)), expected)
    assert relative_error(read(tmp_path, "phi_alm"), expected) <= healpys < 1e-4


@pytest.mark.parametrize("column", [1, "kappa"])
def test_a_kappa_map_takes_a_column_a_band_limit_and_a_window(cli, tmp_path, column):
    lmax = 12
    kappa, window = random_alm(lmax, 1e-3), np.exp(-np.arange(lmax + 1) / 10)
    smoothed = hp.alm2map(hp.almxfl(kappa, window), NSIDE)
    maps = [np.full_like(smoothed, hp.UNSEEN), smoothed]
    hp.write_map(tmp_path / "k.fits", maps, column_names=["GAMMA", "KAPPA"], dtype=float)
    np.savetxt(tmp_path / "window.txt", np.transpose([np.arange(lmax + 1), window]))
    keys = {"input__kappa_column": column, "input__kappa_lmax": lmax}
    keys |= {"input__kappa_map": "k.fits", "input__kappa_window": "window.txt"}
    run(cli, tmp_path, ["phi_alm"], **keys)
    assert relative_error(read(tmp_path, "phi_alm"), potential_of(kappa)) < 1e-7


@pytest.mark.parametrize("factor", [1, 1000])
def test_check_points_out_a_kappa_map_in_another_unit(cli, tmp_path, factor):
    kappa = hp.almxfl(random_alm(L, factor * 2e-4), np.arange(L + 1.0))
    hp.write_map(tmp_path / "k.fits", hp.alm2map(kappa, NSIDE), dtype=float)
    said = cli("check", *words(tmp_path, {"input__kappa_map": "k.fits"})).stderr
    assert ("deflects by" in said) == (factor > 1)


def test_a_stored_lensed_sky_is_taken_only_where_nothing_lenses_it_again(cli, tmp_path):
    run(cli, tmp_path, ["lensed_alm"])
    lensed = read(tmp_path, "lensed_alm")
    (tmp_path / "sim_00000.h5").rename(tmp_path / "lensed.h5")
    assert "holds no unlensed_alm" in refusal(cli, tmp_path, input__cmb_alm="lensed.h5")
    folder = tmp_path / "again"
    folder.mkdir()
    keys = {"input__cmb_alm": str(tmp_path / "lensed.h5"), "lensing__method": "none"}
    run(cli, folder, ["unlensed_alm"], **keys)
    np.testing.assert_array_equal(read(folder, "unlensed_alm"), resized(lensed))


def test_a_coarse_kappa_map_stops_at_twice_its_nside(cli, tmp_path):
    kappa = hp.alm2map(random_alm(L, 1e-3), 4)
    hp.write_map(tmp_path / "k.fits", kappa, dtype=float)
    assert (
        "to l = 8, and padded" in run(cli, tmp_path, ["phi_alm"], input__kappa_map="k.fits").stderr
    )
    assert relative_error(read(tmp_path, "phi_alm"), potential_of(hp.map2alm(kappa, lmax=8))) < 1e-3


def refusal(cli, tmp_path, **keys):
    """The message of a run that must stop with status 2, before it writes anything."""
    done = run(cli, tmp_path / "out", ["lensed_map"], status=2, **keys)
    assert not (tmp_path / "out").exists()
    return done.stderr


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("real", np.nan, "row 6 has the value (nan"),
        ("imag", np.inf, "inf) at l = 5, m = 0"),
        ("real", hp.UNSEEN, "row 6 has the value (-1.6375e+30"),
        ("index", 1, "row 6 repeats l = 0, m = 0"),
        ("index", 0, "row 6 has the index 0"),
        ("index", 2, "l = 1, m = -1"),
        ("index", 2**31 - 1, "row 6 has the index 2147483647"),
    ],
)
def test_a_bad_coefficient_is_refused(cli, tmp_path, column, value, cause):
    columns = alm_columns(random_alm(L, 1e-5))
    columns[column][5] = value
    write_table(tmp_path / "phi.fits", columns)
    message = refusal(cli, tmp_path, input__phi_alm="phi.fits")
    assert all(part in message for part in ("input.phi_alm", "phi.fits: HDU 1", cause)), message


@pytest.mark.parametrize(
    ("size", "cause"),
    [
        (0, "is empty"),
        (100, "HDU 0 is truncated"),
        (2880, "has 0 tables"),
        (4000, "HDU 1 is truncated"),
        (9000, "HDU 1 is truncated"),
        (6 * 2880 + 80, "HDU 2 is truncated"),
        (11 * 2880, "has 2 tables"),
        (-2880, "HDU 3 is truncated"),
    ],
)
def test_a_truncated_file_is_refused_for_any_index(cli, tmp_path, size, cause):
    hp.write_alm(tmp_path / "cmb0.fits", random_cmb())
    (tmp_path / "cmb1.fits").write_bytes((tmp_path / "cmb0.fits").read_bytes()[:size])
    message = refusal(cli, tmp_path, input__cmb_alm="cmb{index}.fits", campaign__count=2)
    assert f"cmb1.fits: {cause}" in message


def test_a_missing_file_is_refused_for_any_index_and_a_gzipped_one_is_no_stand_in(cli, tmp_path):
    for name in ("phi0.fits", "phi1.fits", "phi2.fits.gz"):
        hp.write_alm(str(tmp_path / name), random_alm(L, 1e-5))
    assert "phi2.fits" in refusal(
        cli, tmp_path, input__phi_alm="phi{index}.fits", campaign__count=3
    )


def test_a_file_of_the_wrong_kind_is_refused(cli, tmp_path):
    hp.write_alm(tmp_path / "cmb.fits", random_cmb())
    hp.write_map(tmp_path / "map.fits", np.zeros((3, 48)), dtype=float)
    l, m = hp.Alm.getlm(L)
    write_table(tmp_path / "lm.fits", {"l": l, "m": m, "re": l * 1e-6, "im": m * 1e-6})
    (tmp_path / "text.fits").write_text("2 0 1e-5 0\n")
    run(cli, tmp_path / "ours", ["lensed_map"])
    for key, path, cause in [
        ("phi_alm", "cmb.fits", "has 3 tables"),
        ("cmb_alm", "map.fits", "is a HEALPix map"),
        ("kappa_map", "cmb.fits", "is a table of a_lm"),
        ("phi_alm", "lm.fits", "is not a table of a_lm"),
        ("phi_alm", "text.fits", "neither a FITS nor an HDF5 file"),
        ("cmb_alm", "ours/sim_00000.h5", "holds no unlensed_alm, only lensed_map"),
        ("kappa_alm", "ours/sim_00000.h5", "Give it as input.phi_alm"),
    ]:
        assert cause in refusal(cli, tmp_path, **{f"input__{key}": path})


def test_a_bad_kappa_map_is_refused(cli, tmp_path):
    def cause(values, header=(), options=(), **keys):
        hp.write_map(tmp_path / "k.fits", values, dtype=np.float32, overwrite=True, **dict(options))
        for key, value in dict(header).items():
            fits.setval(tmp_path / "k.fits", key, value=value, ext=1)
        return refusal(cli, tmp_path, input__kappa_map="k.fits", **keys)

    zeros = np.zeros(12 * NSIDE**2)
    holes = np.concatenate([[hp.UNSEEN] * 5, [np.nan] * 2, zeros[7:]])
    assert "7 pixels without a value, of 3072: 5 UNSEEN and 2 NaN" in cause(holes)
    assert "INDXSCHM" in cause(holes, options={"partial": True})
    assert "could be read in two ways" in cause(zeros, {"ORDERING": ""})
    assert "NSIDE = 8" in cause(zeros, {"NSIDE": 8})
    assert "has no valid grid" in cause(np.zeros(12 * 9), {"ORDERING": "NESTED"})
    assert "3 nside - 1 = 11" in cause(np.zeros(12 * 16), input__kappa_lmax=12)
    assert "has no column 1" in cause(zeros, input__kappa_column=1)
    assert "has no column shear" in cause(zeros, input__kappa_column="shear")


def test_a_flipped_bit_is_an_error_in_any_file_with_checksums(cli, tmp_path):
    run(cli, tmp_path / "ours", ["phi_alm"], output__format="fits")
    write_table(tmp_path / "theirs.fits", alm_columns(random_alm(L, 1e-5)), checksum=True)
    for path in (tmp_path / "ours/sim_00000_phi_alm.fits", tmp_path / "theirs.fits"):
        content = bytearray(path.read_bytes())
        content[2 * 2880 + 5 * 20 + 11] ^= 1
        path.write_bytes(content)
    assert "checksum" in refusal(cli, tmp_path, input__phi_alm="ours/sim_00000_phi_alm.fits")
    assert "DATASUM" in refusal(cli, tmp_path, input__phi_alm="theirs.fits")
