"""`spinlens plot` draws a band, a patch or a mask where pixell and healpy say that it lies."""

import healpy
import numpy as np
import pytest
from pictures import likeness, middle, mollweide_view, plot, run_small
from pixell import curvedsky, enmap

FITS = ["output.format=fits", "output.products=[lensed_map, lensed_alm]"]
MAP, ALM = (f"sky/sim_00000_lensed_{kind}.fits" for kind in ("map", "alm"))
# The limits of right ascension and of declination, and the steps of their ticks.
RECTANGLES = {
    "band": (None, [-63, 22], 20, 10),
    "strip": ([-80, 80], [-34, -26], 10, 2),
    "patch across 0": ([-33, 48], [-66, -43], 20, 5),
    "patch across 180": ([153, 196], [12, 57], 10, 5),
}


def car(right_ascension, declination):
    patch = f", right_ascension: {right_ascension}" if right_ascension else ""
    return f"grid={{type: car, resolution_arcmin: 60, declination: {declination}{patch}}}"


def box_angles(shape, longitudes, latitudes):
    """The longitude and latitude of each pixel of an image with north up and east to the left."""
    down, across = ((np.arange(size) + 0.5) / size for size in shape)
    return np.meshgrid(
        np.interp(across, [0, 1], longitudes[::-1]), np.interp(down, [0, 1], latitudes[::-1])
    )


@pytest.mark.parametrize("name", RECTANGLES)
def test_a_car_map_is_a_rectangle_with_north_up_and_east_to_the_left(cli, tmp_path, name):
    right_ascension, declination, *steps = RECTANGLES[name]
    run_small(cli, "sky", car(right_ascension, declination), *FITS)
    tqu = enmap.read_map(str(tmp_path / MAP))
    declination, right_ascension = np.sort(np.degrees(tqu.corners()).T).round(6)
    if name == "band":  # A full circle is centred on 0, wherever the map's seam lies.
        right_ascension = [-180, 180]
    picture = plot(cli, tmp_path, MAP)
    shape = picture.panels[0].shape
    ra, dec = box_angles(shape, right_ascension, declination)
    nearest = {"mode": "nn", "border": "nearest"}
    for panel, values in zip(picture.panels, tqu, strict=True):
        assert np.isfinite(panel).all()
        assert likeness(panel, values.at(np.radians([dec, ra]), **nearest)) > 0.98

    # Shapes are true along the middle, but a thin strip is stretched to 80 pixels.
    width = np.ptp(right_ascension) * np.cos(np.radians(np.mean(declination)))
    assert shape[0] == pytest.approx(max(shape[1] * np.ptp(declination) / width, 80), abs=1)

    # The ticks lie at round angles, to within a pixel of the picture.
    limits = right_ascension, declination
    for ticks, size, (low, high), step in zip(picture.ticks(0), shape[::-1], limits, steps):
        expected = [angle for angle in range(360, -361, -step) if low <= angle <= high]
        assert high - ticks / size * (high - low) == pytest.approx(
            expected, abs=(high - low) / size
        )

    teb = healpy.read_alm(tmp_path / ALM, hdu=(1, 2, 3))
    for panel, alm in zip(plot(cli, tmp_path, MAP, "--eb").panels, teb, strict=True):
        values = curvedsky.alm2map(alm, enmap.zeros(tqu.shape[1:], tqu.wcs))
        assert likeness(panel, values.at(np.radians([dec, ra]), **nearest)) > 0.98


def test_e_and_b_of_a_cut_sky_are_refused_without_coefficients(cli, tmp_path):
    run_small(cli, "sky", car(None, [-88, 90]), "output.products=[lensed_map, observed_map]")
    refuse = ["plot", "sky/sim_00000.h5", "--eb", "--output", "refused.png"]
    assert "Add lensed_alm to output.products" in cli(*refuse, status=2).stderr
    assert "on the full sky" in cli(*refuse, "--product", "observed_map", status=2).stderr
    assert not (tmp_path / "refused.png").exists()
    run_small(cli, "sky", car(None, [-88, 90]), "output.products=[lensed_map, lensed_alm]")
    cli(*refuse)


def run_masked(cli, tmp_path, keeps, *settings):
    """Runs with the mask `keeps(longitude, latitude)`, and gives T, with NaN where it is masked."""
    longitude, latitude = healpy.pix2ang(64, np.arange(12 * 64**2), lonlat=True)
    healpy.write_map(tmp_path / "mask.fits", keeps(longitude, latitude), dtype=np.float32)
    run_small(cli, "sky", "grid.nside=64", "grid.mask=mask.fits", *FITS, *settings)
    t = healpy.read_map(tmp_path / MAP)
    return np.where(healpy.mask_bad(t), np.nan, t)


def assert_same_with_blanks(panel, expected):
    assert np.mean(np.isfinite(panel) == np.isfinite(expected)) > 0.95
    assert likeness(panel, expected) > 0.97


def test_a_large_mask_leaves_blanks_on_the_globe(cli, tmp_path):
    t = run_masked(cli, tmp_path, lambda lon, lat: abs(lat - 10 * np.sin(np.radians(lon))) > 20)
    panels = plot(cli, tmp_path, MAP).panels
    assert_same_with_blanks(panels[0], mollweide_view(t, panels[0].shape))
    # The close-up keeps clear of the mask.
    assert np.isfinite(panels[3]).mean() > 0.99


@pytest.mark.parametrize("ordering", ["ring", "nested"])
def test_a_small_mask_fills_a_rectangle_with_axes(cli, tmp_path, ordering):
    def letter_l(longitude, latitude):
        longitude = (longitude + 180) % 360 - 180
        in_box = (abs(longitude - 10) < 30) & (abs(latitude + 10) < 25)
        return in_box & ((longitude > 20) | (latitude < -15))

    t = run_masked(cli, tmp_path, letter_l, f"grid.ordering={ordering}")
    picture = plot(cli, tmp_path, MAP)
    # The margin is a pixel of the map.
    angles = box_angles(picture.panels[0].shape, [-20.8, 40.8], [-35.8, 15.8])
    pixels = healpy.ang2pix(64, *angles, lonlat=True)
    assert_same_with_blanks(picture.panels[0], t[pixels])
    assert [len(ticks) for ticks in picture.ticks(0)] == [7, 11]

    b = healpy.alm2map(healpy.read_alm(tmp_path / ALM, hdu=3), 64) + 0 * t
    assert_same_with_blanks(plot(cli, tmp_path, MAP, "--eb").panels[2], b[pixels])


@pytest.mark.parametrize("pole", [90, -90])
def test_a_mask_around_a_pole_is_seen_from_below_that_pole(cli, tmp_path, pole):
    t = run_masked(cli, tmp_path, lambda lon, lat: (abs(lat - pole) < 30) & (lon > 70))
    panel = plot(cli, tmp_path, MAP).panels[0]
    # The disc reaches a pixel of the map beyond the mask, and is 360 pixels wide.
    view = healpy.projector.AzimuthalProj(rot=(0, pole), xsize=360, reso=61.6 / 6, lamb=False)
    expected = view.projmap(t, lambda x, y, z: healpy.vec2pix(64, x, y, z))
    assert_same_with_blanks(panel, middle(expected[::-1], panel.shape))
