"""Every table, made again by its one command, against the shipped file."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval2d
from numpy.testing import assert_allclose

from pycyclo import mm03
from pycyclo.mm03 import checks
from pycyclo.mm03.products import paper_block
from pycyclo.storage.installed import installed
from pycyclo.storage.table_file import read_table, write_table
from pycyclo.tabulate import line_fits, patches, thermal_lines, thermal_stokes

pytestmark = pytest.mark.thorough


@pytest.fixture(scope="module")
def fresh(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    run("pycyclo", "tables", "--output", ".", cwd=folder)
    return folder


def both(fresh, name):
    old, new = (read_table(folder / f"{name}.txt").blocks for folder in (installed("tables"), fresh))
    assert old.keys() == new.keys()
    return old, new


def test_every_file_is_made(fresh):
    assert {path.name for path in fresh.iterdir()} == {path.name for path in installed("tables").glob("*.txt")}


@pytest.mark.parametrize("name", ["gauss", "bessel"])
def test_numerics(fresh, name):
    old, new = both(fresh, name)
    for key, block in new.items():
        # High powers magnify the rounding of the samples, though not in the sum that they give.
        sensitive = key.startswith("bessel") and np.ndim(block) == 2
        weights = 0.3 ** np.arange(len(block)) if sensitive else 1
        assert_allclose(np.dot(weights, block), np.dot(weights, old[key]), atol=1e-6 if sensitive else 1e-13)


@pytest.mark.parametrize("name", ["macdonald", "airy_kernel", "bessel_products", "lines", "band_edges", "closed_power"])
def test_polynomials(fresh, name):
    old, new = both(fresh, name)
    for key, block in new.items():
        # The coefficients of high powers are ill conditioned, but not the sum that they give.
        weights = 0.3 ** np.arange(np.shape(block)[-1])
        assert_allclose(np.dot(block, weights), np.dot(old[key], weights), rtol=1e-6, atol=1e-6)


def test_the_eight_coefficients(fresh):
    old, new = both(fresh, "thermal_stokes")
    rows = np.array([old["stokes_patch"], new["stokes_patch"]])
    # Rounding may decide whether a patch at the edge of the lines meets its goal.
    shared = rows.all(axis=0)
    assert shared.sum() > 0.99 * rows.any(axis=0).sum()
    terms = [np.take(it["stokes_terms"], row[shared] - 1, axis=0) for it, row in zip((old, new), rows, strict=True)]
    assert_allclose(*np.multiply(terms, thermal_stokes.QUANTUM), atol=2e-6)


def slab_values(table, slab, y):
    pieces = slice(table["first"][slab] - 1, table["first"][slab + 1] - 1)
    edges, rows = table["edges"][pieces], table["patch"][pieces]
    values = np.full(y.size, -np.inf)
    for row, start, end in zip(rows, edges, edges[1:], strict=False):
        inside = (y >= start) & (y < end)
        if row > 0:
            v, terms = 2 * (y[inside] - start) / (end - start) - 1, table["terms"][row - 1]
            values[inside] = patches.QUANTUM * polyval2d(0.3 + 0 * v, v, np.reshape(terms, (patches.ACROSS, -1)))
    return values


@pytest.mark.parametrize("name", ["thermal_sum", "smooth_power", "continuous_power", "periods"])
def test_patches(fresh, name):
    old, new = both(fresh, name)
    for slab, (first, after) in enumerate(zip(old["first"], old["first"][1:], strict=False)):
        # Rounding may decide whether a piece is split, so compare the values and not the pieces.
        y = np.linspace(old["edges"][first], old["edges"][after - 2], 2000)[1:-1]
        stored, made = (slab_values(table, slab, y) for table in (old, new))
        counted = stored > max(stored.max() - 60, -80)
        assert_allclose(made[counted], stored[counted], atol=5e-5)
        assert np.isfinite(stored).sum() > 20


def test_the_papers_products(fresh):
    assert_allclose(paper_block("line_rows", fresh), paper_block("line_rows"), atol=1.01e-4)
    assert max(checks.fit_changes(fresh, range(1, 11)).values()) < 0.01


def test_fewer_harmonics_can_be_exported(run, tmp_path):
    run("pycyclo", "tables", "--harmonics", 1, "--paper-only", "--output", "new", cwd=tmp_path)
    made = sorted(path.name for path in (tmp_path / "new").iterdir())
    assert made == ["line_fits.txt", "thermal_fits.txt", "thermal_lines.txt"]
    run("pycyclo", "export", "out", "--tables", "new", cwd=tmp_path)
    assert "line_rows(121, 200)" in (tmp_path / "out/cyclo.f90").read_text()


def test_the_method_extends_to_harmonic_20(tmp_path):
    rows = thermal_lines.line_rows(20)
    write_table(tmp_path / "thermal_lines.txt", thermal_lines.thermal_line_table(20 * rows))
    write_table(tmp_path / "thermal_fits.txt", thermal_lines.thermal_fit_table(20 * thermal_lines.fit_rows(20, rows)))
    cubics = (20 * line_fits.fit_line(20, absorbing) for absorbing in (False, True))
    write_table(tmp_path / "line_fits.txt", line_fits.line_fit_table(*cubics))
    thetas = np.array([2e-3, 0.05, 0.9])
    assert checks.thermal_line_error(mm03.thermal_table, [20], thetas, tables=tmp_path) < 1.3e-3
    assert checks.thermal_line_error(mm03.thermal_fit, [20], thetas, tables=tmp_path) < 0.074
    for absorbing in (False, True):
        assert checks.line_fit_error(absorbing, [20], np.array([0.05, 0.8]), tables=tmp_path) < 0.213
