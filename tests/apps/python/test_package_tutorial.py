"""The tutorial notebook runs without a warning, and its results agree with CAMB's theory."""

import ast
import re
import sys
from pathlib import Path

import camb.correlations
import nbclient
import nbformat
import numpy as np
import pytest
import spinlens

NOTEBOOK = Path(__file__).resolve().parents[3] / "examples/tutorial.ipynb"
# Cropping a figure draws it twice.
DRAW_QUICKLY = '%config InlineBackend.print_figure_kwargs = {"bbox_inches": None, "dpi": 30}'
SAVE_RESULTS = """
np.savez(
    "results.npz", **measured_cl, wiener=wiener, n0=n0, auto=auto_cl, cross=cross_cl,
    delensed=bb_delensed, drawn_theory=remaining_cl["BB"], iterative=bb_iterative,
    forecast=expected["BB"],
)
"""
LMAX, BAND_LIMIT = 1024, 2048
L = np.arange(LMAX + 1)
# In temperature: 0.5 uK arcmin, divided by a beam of 3 arcmin.
NOISE = np.radians(0.5 / 60) ** 2 * np.exp(L * (L + 1) * np.radians(3 / 60) ** 2 / np.log(256))
UNLENSED = spinlens.read_spectra("planck2018")


def read_notebook():
    return nbformat.read(NOTEBOOK, as_version=4)


def cells_of(notebook, kind):
    return [cell for cell in notebook.cells if cell.cell_type == kind]


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    """The outputs of the notebook's cells, and the spectra that it computed."""
    directory = tmp_path_factory.mktemp("tutorial")
    notebook = read_notebook()
    notebook.cells.insert(0, nbformat.v4.new_code_cell(DRAW_QUICKLY))
    notebook.cells.append(nbformat.v4.new_code_cell(SAVE_RESULTS))
    with pytest.MonkeyPatch.context() as patch:
        # The kernel is this Python, with this spinlens, whatever the user has set up.
        patch.setenv("PYTHONPATH", str(Path(spinlens.__file__).parents[1]))
        patch.setenv("JUPYTER_DATA_DIR", str(directory))
        patch.setenv("IPYTHONDIR", str(directory))
        patch.delenv("MPLBACKEND", raising=False)
        client = nbclient.NotebookClient(notebook, timeout=600, startup_timeout=600)
        client.execute(cwd=directory)
    outputs = [output for cell in cells_of(notebook, "code") for output in cell.outputs]
    return outputs, dict(np.load(directory / "results.npz"))


def camb_lensed(removed=0):
    """TT, EE and BB up to LMAX, once this share of the power of phi is removed."""
    l = np.arange(BAND_LIMIT + 1)
    scale = np.maximum(l * (l + 1), 1) / (2 * np.pi)
    cmb = np.transpose([scale * UNLENSED[name][l] for name in ("TT", "EE", "BB", "TE")])
    phi = l * (l + 1) * scale * UNLENSED["PP"][l]
    phi[L] *= 1 - removed
    lensed = camb.correlations.lensed_cls(cmb, phi, lmax_lensed=LMAX)
    return lensed.T[:3] / scale[L]


def band_ratios(measured, theory, edges):
    bands = [np.arange(low, high) for low, high in zip(edges, edges[1:])]
    return np.array([np.average(measured[l] / theory[l], weights=2 * l + 1) for l in bands])


def test_it_is_stored_without_outputs():
    notebook = read_notebook()
    nbformat.validate(notebook)
    for cell in cells_of(notebook, "code"):
        assert cell.outputs == [] and cell.execution_count is None


def test_it_names_the_packages_that_it_imports_and_links_to_files_that_exist():
    notebook = read_notebook()
    text = "\n".join(cell.source for cell in cells_of(notebook, "markdown"))
    code = ast.parse("\n".join(cell.source for cell in cells_of(notebook, "code")))
    modules = [node.module for node in ast.walk(code) if isinstance(node, ast.ImportFrom)]
    for node in ast.walk(code):
        modules += [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
    needed = {module.split(".")[0] for module in modules} - set(sys.stdlib_module_names)
    assert needed - {"spinlens", "numpy"} <= set(re.search("pip install (.*)", text)[1].split())
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (NOTEBOOK.parent / link).is_file(), link


def test_it_draws_its_figures_and_gives_no_warning(executed):
    outputs, _ = executed
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 8


def test_the_data_have_the_lensed_spectra_and_the_noise(executed):
    _, results = executed
    for name, theory, noise in zip(("TT", "EE", "BB"), camb_lensed(), (1, 2, 2)):
        ratios = band_ratios(results[name], theory + noise * NOISE, [2, 300, 600, 800, LMAX + 1])
        assert ratios == pytest.approx(1, abs=0.015), name


def test_the_estimate_of_phi_is_unbiased(executed):
    _, results = executed
    edges = [20, 200, 400, 700]
    assert band_ratios(results["cross"], UNLENSED["PP"], edges) == pytest.approx(1, abs=0.03)
    # The excess is N1.
    excess = band_ratios(results["auto"], UNLENSED["PP"][L] + results["n0"], edges) - 1
    assert np.all((excess > 0) & (excess < 0.12))


def test_delensing_leaves_the_b_modes_of_the_phi_that_was_filtered_out(executed):
    _, results = executed
    remaining = camb_lensed(removed=results["wiener"])[2]
    np.testing.assert_allclose(results["drawn_theory"][2:300], remaining[2:300], rtol=0.005)
    edges = [20, 150, 301]
    ratios = band_ratios(results["delensed"], remaining + 2 * NOISE, edges)
    assert ratios == pytest.approx(1.02, abs=0.02)
    assert np.all(band_ratios(results["delensed"], results["BB"], edges) < 0.7)


def test_iterating_leaves_what_the_forecast_says(executed):
    _, results = executed
    edges = [20, 150, 301]
    ratios = band_ratios(results["iterative"], results["forecast"] + 2 * NOISE, edges)
    assert ratios == pytest.approx(1, abs=0.1)
    assert np.all(band_ratios(results["iterative"], results["delensed"], edges) < 0.95)
