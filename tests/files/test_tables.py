"""The installed tables, and their reader against damage."""

import shutil

import numpy as np
import pytest

import pycyclo as pc
from pycyclo import mm03
from pycyclo.storage.installed import installed

B = 1e3
NU = pc.cyclotron_frequency(B) * np.geomspace(0.5, 6, 60)


def test_the_installed_tables_are_those_of_the_source(root):
    paths = sorted((root / "tables").glob("*.txt"))
    assert [path.read_bytes() for path in paths] == [(installed("tables") / path.name).read_bytes() for path in paths]
    assert sum(path.stat().st_size for path in paths) < 12e6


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
