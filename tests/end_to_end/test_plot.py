"""`spinlens plot` draws the full sky as healpy does, on every grid, and offers E and B."""

import h5py
import healpy
import numpy as np
import pytest
from pictures import likeness, mollweide_view, plot, run_small

GRIDS = {
    "nested": "{type: healpix, nside: 64, ordering: nested}",
    "equiangular": "{type: equiangular, ntheta: 181, nphi: 360}",
    "fejer1": "{type: car, resolution_arcmin: 60}",
    "cc": "{type: car, resolution_arcmin: 60, variant: cc}",
}
FILE = "sky/sim_00000.h5"


def stored(tmp_path, product, file=FILE):
    with h5py.File(tmp_path / file) as opened:
        return opened[product]["data"][...]


def assert_globes(panels, maps):
    """The first panels are healpy's Mollweide views of these HEALPix maps."""
    assert len(panels) > len(maps)
    for panel, values in zip(panels, maps):
        assert likeness(panel, mollweide_view(values, panel.shape)) > 0.95


def scalar_maps(alms):
    return [healpy.alm2map(alm, 64) for alm in np.atleast_2d(alms)]


def test_the_full_sky_and_the_close_up_are_healpys_views(cli, tmp_path):
    run_small(cli, "sky", "grid.nside=64", "output.format=fits")
    file = "sky/sim_00000_lensed_map.fits"
    tqu = healpy.read_map(tmp_path / file, field=None)
    panels = plot(cli, tmp_path, file).panels
    assert_globes(panels, tqu)
    step = np.degrees(2 * np.tan(np.radians(30))) * 60 / 218
    view = healpy.projector.GnomonicProj(xsize=218, reso=step).projmap(
        tqu[0], lambda x, y, z: healpy.vec2pix(64, x, y, z)
    )
    assert likeness(panels[3], view[::-1]) > 0.98


@pytest.mark.parametrize("name", GRIDS)
def test_every_grid_gives_the_same_picture(cli, tmp_path, name):
    run_small(cli, "ring", "grid.nside=64", "output.products=[lensed_map, lensed_alm]")
    run_small(cli, "sky", f"grid={GRIDS[name]}")
    tqu, teb = (stored(tmp_path, p, "ring/sim_00000.h5") for p in ("lensed_map", "lensed_alm"))
    assert_globes(plot(cli, tmp_path, FILE).panels, tqu)
    assert_globes(plot(cli, tmp_path, FILE, "--eb").panels, scalar_maps(teb))


def test_the_difference_adds_a_row(cli, tmp_path):
    run_small(cli, "sky", "grid.nside=64", "output.products=[lensed_map, unlensed_map]")
    lensed, unlensed = stored(tmp_path, "lensed_map"), stored(tmp_path, "unlensed_map")
    assert_globes(plot(cli, tmp_path, FILE).panels, [*lensed, *(lensed - unlensed)])


def test_e_and_b_come_from_stored_coefficients_however_coarse_the_grid(cli, tmp_path):
    products = "output.products=[lensed_map, lensed_alm, unlensed_alm]"
    run_small(cli, "sky", "lmax_buffer=200", "grid.nside=64", products)
    lensed = stored(tmp_path, "lensed_alm")
    unlensed = [healpy.resize_alm(a, 224, 224, 24, 24) for a in stored(tmp_path, "unlensed_alm")]
    for options in ([], ["--product", "lensed_map"]):
        panels = plot(cli, tmp_path, FILE, "--eb", *options).panels
        assert_globes(panels, scalar_maps([*lensed, *(lensed - unlensed)]))


def test_e_and_b_of_an_observed_map_are_those_of_healpys_analysis(cli, tmp_path):
    noise = "instrument.noise_uk_arcmin=30"
    run_small(cli, "sky", "grid.nside=64", noise, "output.products=[observed_map, lensed_alm]")
    teb = healpy.map2alm(stored(tmp_path, "observed_map"), lmax=24)
    # The stored lensed_alm lack the noise, so they must not stand in for the map.
    assert_globes(plot(cli, tmp_path, FILE, "--eb").panels, scalar_maps(teb))


def test_an_unlensed_sky_shows_no_b(cli, tmp_path):
    run_small(cli, "sky", "output.products=[unlensed_map]")
    _, e, b, *_ = plot(cli, tmp_path, FILE, "--eb").panels
    assert np.nanstd(e) > 0.2 and np.nanmax(abs(b)) == 0


@pytest.mark.parametrize("grid", ["grid.nside=8", "grid={type: car, resolution_arcmin: 300}"])
def test_leakage_from_a_coarse_grid_is_told_in_the_picture_too(cli, tmp_path, grid):
    run_small(cli, "sky", grid)
    plain = plot(cli, tmp_path, FILE)
    leaky = plot(cli, tmp_path, FILE, "--eb", "--quiet", warning="Store lensed_alm")
    assert leaky.boxes[0][0].start > plain.boxes[0][0].start + 15


def test_coefficients_are_drawn_by_name_or_from_their_fits_file(cli, tmp_path):
    run_small(cli, "sky", "output.format=fits", "output.products=[phi_alm, lensed_alm]")
    file = "sky/sim_00000_phi_alm.fits"
    assert_globes(plot(cli, tmp_path, file).panels, scalar_maps(healpy.read_alm(tmp_path / file)))
    teb = healpy.read_alm(tmp_path / "sky/sim_00000_lensed_alm.fits", hdu=(1, 2, 3))
    assert_globes(plot(cli, tmp_path, file, "--product", "lensed_alm").panels, scalar_maps(teb))


@pytest.mark.parametrize("format", ["hdf5", "fits"])
def test_a_split_of_a_channel_is_chosen_by_its_name(cli, tmp_path, format):
    instrument = "instrument={noise_uk_arcmin: 300, splits: 2, channels: {f090: {}, f150: {}}}"
    settings = ["grid.nside=64", instrument, "output.products=[observed_map, kappa_map]"]
    run_small(cli, "sky", *settings)
    run_small(cli, "drawn", *settings, f"output.format={format}")
    file = "drawn/sim_00000" + {"hdf5": ".h5", "fits": "_kappa_map.fits"}[format]

    name = "observed_map_f150_split1"
    teb = healpy.map2alm(stored(tmp_path, name), lmax=24)
    assert_globes(plot(cli, tmp_path, file, "--product", name, "--eb").panels, scalar_maps(teb))
    for unclear in ("observed_map", "observed_map_f220_split0", "observed"):
        assert name in cli("plot", file, "--product", unclear, status=2).stderr

    # The default is the first part, or the one that the file holds.
    if format == "fits":
        file = f"drawn/sim_00000_{name}.fits"
    else:
        name = "observed_map_f090_split0"
    teb = healpy.map2alm(stored(tmp_path, name), lmax=24)
    assert_globes(plot(cli, tmp_path, file, "--eb").panels, scalar_maps(teb))


@pytest.mark.parametrize("format", ["hdf5", "fits"])
def test_each_tracer_gets_a_map_in_groups_of_three(cli, tmp_path, format):
    rows = "".join(f"{l}{f' {1 / l**2}' * 4}\n" for l in range(2, 40))
    (tmp_path / "tracers.txt").write_text("# l CIBxCIB gxg axa bxb\n" + rows)
    settings = ["spectra.tracers=tracers.txt", "output.products=[tracer_alm]"]
    run_small(cli, "sky", *settings, f"output.format={format}")
    if format == "fits":
        file = "sky/sim_00000_tracer_alm.fits"
        alms = healpy.read_alm(tmp_path / file, hdu=(1, 2, 3, 4))
        panels = plot(cli, tmp_path, file).panels
    else:
        alms = stored(tmp_path, "tracer_alm")
        panels = plot(cli, tmp_path, FILE, "--product", "tracer_alm").panels
    assert len(panels) == 8
    assert_globes(panels[:3] + panels[6:], scalar_maps(alms))


def test_other_maps_are_drawn_and_other_files_refused(cli, tmp_path):
    run_small(cli, "sky", "output.products=[kappa_map, phi_cl]")
    assert cli("plot", FILE).stdout.strip() == "sky/sim_00000.png"
    assert "lensed_map" in cli("plot", FILE, "--product", "lensed_map", status=2).stderr
    assert "not a map" in cli("plot", FILE, "--product", "phi_cl", status=2).stderr
    assert "no polarization" in cli("plot", FILE, "--eb", status=2).stderr
    cli("plot", FILE, "--output", FILE, status=2)
    cli("plot", "sky/campaign.yaml", status=2)
    cli("plot", "absent.h5", status=2)
    run_small(cli, "output", "output.products=[phi_alm]")
    assert "no map" in cli("plot", "output/sim_00000.h5", status=2).stderr
    (tmp_path / FILE).write_bytes((tmp_path / FILE).read_bytes()[:5000])
    cli("plot", FILE, "--output", "cut.png", status=2)
    assert not (tmp_path / "cut.png").exists()
