"""Reads the maps back out of the pictures of `spinlens plot`."""

import healpy
import numpy as np
from PIL import Image
from scipy import ndimage

# The palette holds the greys from white to black, and then the colour scale.
WHITE, BLACK, ZERO = 0, 15, 47
SMALL = ["lmax=24", "lmax_buffer=8"]


def run_small(cli, name, *settings):
    cli("run", *(f"--set={setting}" for setting in [*SMALL, f"output.directory={name}", *settings]))


class Picture:
    """`panels` are the images, by rows from the top left. Their values run from -1 to 1 over the
    colour scale, and are NaN where the picture is blank."""

    def __init__(self, path):
        self.palette_indices = np.array(Image.open(path), float)
        # Strokes are too thin to survive the opening, and colour bars too low.
        filled = ndimage.minimum_filter(self.palette_indices != WHITE, size=15)
        filled = ndimage.maximum_filter(filled, size=15)
        self.boxes = [
            self.without_border(box) for box in ndimage.find_objects(ndimage.label(filled)[0])
        ]
        values = np.where(self.palette_indices > BLACK, self.palette_indices - ZERO, np.nan)
        self.panels = [values[box] / (ZERO - BLACK - 1) for box in self.boxes]

    def without_border(self, box):
        has_border = np.all(self.palette_indices[box][0] == BLACK)
        return tuple(slice(side.start + has_border, side.stop - has_border) for side in box)

    def ticks(self, panel):
        """The distances of a panel's ticks from its left edge and from its top, in pixels."""
        rows, columns = self.boxes[panel]
        lines = self.palette_indices[rows.stop + 3], self.palette_indices[:, columns.start - 4]
        found = []
        for line, side in zip(lines, (columns, rows)):
            ink = line[side.start - 2 : side.stop + 2]
            labels, count = ndimage.label(ink)
            found.append(np.ravel(ndimage.center_of_mass(ink, labels, range(1, count + 1))) - 1.5)
        return found


def plot(cli, tmp_path, file, *options, warning=None):
    """Draws a file, and checks that the warning is the one expected."""
    messages = cli("plot", file, "--output", "picture.png", *options).stderr
    assert warning in messages if warning else messages == ""
    return Picture(tmp_path / "picture.png")


def middle(image, shape):
    """Picture trims the same from each side of an ellipse, and this does likewise."""
    top, left = np.subtract(image.shape, shape) // 2
    return image[top : top + shape[0], left : left + shape[1]]


def mollweide_view(values, shape):
    nside = healpy.get_nside(values)
    view = healpy.projector.MollweideProj(xsize=460)
    return middle(view.projmap(values, lambda x, y, z: healpy.vec2pix(nside, x, y, z))[::-1], shape)


def likeness(panel, expected):
    """The correlation of a panel with the expected image, where both have values."""
    both = np.isfinite(panel) & np.isfinite(expected)
    assert both.sum() > 0.9 * np.isfinite(panel).sum()
    return np.corrcoef(panel[both], expected[both])[0, 1]
