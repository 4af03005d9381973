"""The generator against the shipped files, and the reader against damage."""

import shutil

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval2d
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import mm03
from pycyclo.mm03 import checks
from pycyclo.mm03.products import paper_block
from pycyclo.storage.installed import installed
from pycyclo.storage.table_file import read_table, write_table
from pycyclo.tabulate import (
    airy_kernel,
    line_fits,
    macdonald,
    numerics,
    patches,
    periods,
    thermal_lines,
    thermal_stokes,
)

B = 1e3
NU = pc.cyclotron_frequency(B) * np.geomspace(0.5, 6, 60)


def test_the_installed_tables_are_those_of_the_source(root):
    paths = sorted((root / "tables").glob("*.txt"))
    assert [path.read_bytes() for path in paths] == [(installed("tables") / path.name).read_bytes() for path in paths]
    assert sum(path.stat().st_size for path in paths) < 12e6


@pytest.mark.parametrize(("name", "make"), [("gauss", numerics.gauss_table), ("bessel", numerics.bessel_table)])
def test_numerics_regenerate(name, make):
    shipped, fresh = read_table(installed("tables") / f"{name}.txt").blocks, make().blocks
    assert shipped.keys() == fresh.keys()
    for key, block in fresh.items():
        # High powers magnify the rounding of the samples, though not in the sum that they give.
        sensitive = key.startswith("bessel") and np.ndim(block) == 2
        weights = 0.3 ** np.arange(len(block)) if sensitive else 1
        assert_allclose(np.dot(weights, block), np.dot(weights, shipped[key]), atol=1e-6 if sensitive else 1e-13)


@pytest.mark.parametrize(
    ("name", "make"), [("macdonald", macdonald.macdonald_table), ("airy_kernel", airy_kernel.airy_kernel_table)]
)
def test_polynomials_regenerate(name, make):
    shipped = read_table(installed("tables") / f"{name}.txt").blocks
    for key, block in make().blocks.items():
        # The coefficients of high powers are ill conditioned, but not the sum that they give.
        weights = 0.3 ** np.arange(np.shape(block)[-1])
        assert_allclose(np.dot(block, weights), np.dot(shipped[key], weights), rtol=1e-6, atol=1e-6)


def test_a_slab_of_the_eight_coefficients_regenerates():
    shipped, fresh = read_table(installed("tables") / "thermal_stokes.txt").blocks, thermal_stokes.stokes_slab(25)
    rows = shipped["stokes_patch"][25 * len(fresh) : 26 * len(fresh)]
    pairs = np.array(
        [(shipped["stokes_terms"][row - 1], terms) for row, terms in zip(rows, fresh, strict=True) if row and terms]
    )
    assert len(pairs) > 10
    assert_allclose(pairs[:, 0] * thermal_stokes.QUANTUM, pairs[:, 1] * thermal_stokes.QUANTUM, atol=2e-6)


def patch_value(pieces, y):
    index = np.searchsorted([piece.start for piece in pieces], y) - 1
    (start, terms), (end, _) = pieces[index : index + 2]
    if not isinstance(terms, list):
        return -np.inf
    return patches.QUANTUM * polyval2d(
        0.3, 2 * (y - start) / (end - start) - 1, np.reshape(terms, (patches.ACROSS, -1))
    )


@pytest.mark.parametrize(
    ("name", "make", "slab"),
    [
        ("thermal_sum", patches.thermal_slab, 36),
        ("smooth_power", patches.smooth_slab, 24),
        ("periods", periods.period_slab, 5),
    ],
)
def test_patches_regenerate(name, make, slab):
    shipped, fresh = read_table(installed("tables") / f"{name}.txt").blocks, make(slab)
    pieces = slice(shipped["first"][slab] - 1, shipped["first"][slab + 1] - 1)
    rows = [shipped["terms"][row - 1] if row > 0 else row for row in shipped["patch"][pieces]]
    stored = list(map(patches.Piece, shipped["edges"][pieces], rows))
    # Rounding may decide whether a piece is split, so compare the values and not the pieces.
    y = np.linspace(stored[1].start, stored[-1].start, 500)[1:-1]
    old, new = (np.array([patch_value(table, at) for at in y]) for table in (stored, fresh))
    counted = old > -80
    assert counted.sum() > 100
    assert_allclose(new[counted], old[counted], atol=5e-5)


def test_the_command_regenerates_the_papers_products(run, tmp_path):
    run("pycyclo", "tables", "--harmonics", 1, "--paper-only", "--output", "new", cwd=tmp_path)
    folder = tmp_path / "new"
    assert sorted(path.name for path in folder.iterdir()) == ["line_fits.txt", "thermal_fits.txt", "thermal_lines.txt"]
    assert_allclose(paper_block("line_rows", folder), paper_block("line_rows")[:1], atol=1.01e-4)
    assert max(checks.fit_changes(folder, [1]).values()) < 0.01
    run("pycyclo", "export", "out", "--tables", "new", cwd=tmp_path)
    assert "line_rows(121, 200)" in (tmp_path / "out/cyclo.f90").read_text()


def test_the_method_extends_to_harmonic_20(tmp_path):
    def padded(rows):
        return rows * 20

    rows = thermal_lines.line_rows(20)
    write_table(tmp_path / "thermal_lines.txt", thermal_lines.thermal_line_table(padded(rows)))
    write_table(
        tmp_path / "thermal_fits.txt", thermal_lines.thermal_fit_table(padded(thermal_lines.fit_rows(20, rows)))
    )
    cubics = padded(line_fits.fit_line(20, absorbing=False))
    write_table(tmp_path / "line_fits.txt", line_fits.line_fit_table(cubics, cubics))
    thetas = np.array([2e-3, 0.05, 0.9])
    assert checks.thermal_line_error(mm03.thermal_table, [20], thetas, tables=tmp_path) < 2e-3
    assert checks.thermal_line_error(mm03.thermal_fit, [20], thetas, tables=tmp_path) < 0.08
    assert checks.line_fit_error(False, [20], np.array([0.05, 0.8]), tables=tmp_path) < 0.25


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: text.replace("\n0.", "\n1.", 1), "do not match its checksum"),
        (lambda text: text.replace("format 1", "format 2"), "has format 2"),
        (lambda text: "", "not a pycyclo table"),
        (lambda text: (installed("tables") / "gauss.txt").read_text(), "has no block emission_cubics"),
    ],
)
def test_damage_is_named(tmp_path, damage, message):
    path = shutil.copy(installed("tables") / "line_fits.txt", tmp_path / "line_fits.txt")
    assert mm03.power_fit(NU, B, beta=0.5, tables=tmp_path).any()
    path.write_text(damage(path.read_text()))
    with pytest.raises(pc.TableError, match=message):
        mm03.power_fit(NU, B, beta=0.5, tables=tmp_path)


def test_a_missing_table_is_named_and_windows_line_ends_are_no_damage(tmp_path):
    with pytest.raises(pc.TableError, match="cannot read the table"):
        mm03.power_fit(NU, B, beta=0.5, tables=tmp_path)
    (tmp_path / "line_fits.txt").write_bytes(
        (installed("tables") / "line_fits.txt").read_bytes().replace(b"\n", b"\r\n")
    )
    assert np.array_equal(mm03.power_fit(NU, B, beta=0.5, tables=tmp_path), mm03.power_fit(NU, B, beta=0.5))
