"""The metadata and the odd forms of ECSV, FITS and HDF5 tables."""

import gzip
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

CELLS = {"length": [1.0, 3.0], "B": [2.0, 4.0]}
RAY = "--theta-e 1 --n-e 1e-9 --points 2"


def light(cli, name):
    """Return the rows of the result, and the messages."""
    status, out, error = cli(f"ray {name} {RAY}")
    assert status == 0, error
    return out.splitlines()[-2:], error


@pytest.fixture
def plain(cli):
    Path("plain.txt").write_text("length B\n1 2\n3 4\n")
    return light(cli, "plain.txt")[0]


@pytest.mark.parametrize("name", ["cells.ecsv", "cells.hdf5", "cells.fits"])
@pytest.mark.parametrize("meta", [{}, {"UNITS": "SI"}, {"B_UNIT": "T"}, {"AUTHOR": "me"}], ids=str)
def test_metadata_is_reported_and_changes_nothing(cli, plain, name, meta):
    Table(CELLS, meta=meta).write(name, **{"path": "cells"} if name.endswith("5") else {})
    rows, error = light(cli, name)
    assert (rows, [f"note: {name}: text such as '{key} = " in error for key in meta]) == (plain, [True] * len(meta))
    assert error.count("\n") == len(meta)


@pytest.mark.parametrize("place", ["/", "run", "run/cells"])
@pytest.mark.parametrize(
    ("key", "value"), [("TUNIT2", "T"), ("UnitLength_in_cm", 3e21), ("note", np.bytes_("Länge".encode("latin-1")))]
)
def test_so_is_an_attribute_of_whatever_holds_the_table(cli, plain, place, key, value):
    Table(CELLS).write("cells.hdf5", path="run/cells")
    with h5py.File("cells.hdf5", "a") as file:
        file[place].attrs[key] = value
    rows, error = light(cli, "cells.hdf5")
    assert (rows, key in error) == (plain, True)


def test_but_not_one_of_another_dataset(cli, plain):
    Table(CELLS).write("cells.hdf5", path="run/cells")
    with h5py.File("cells.hdf5", "a") as file:
        file.create_dataset("run/time", data=[3.0]).attrs["units"] = "s"
    assert light(cli, "cells.hdf5") == (plain, "")


def test_a_keyword_of_the_primary_header_is_reported(cli):
    Table(CELLS).write("cells.fits")
    fits.setval("cells.fits", "B_UNIT", value="T")
    assert "B_UNIT = T" in light(cli, "cells.fits")[1]


@pytest.mark.parametrize(("null", "scale", "zero"), [(999, 2, 100), (32767, 1, 32768)])
def test_an_undefined_cell_of_a_scaled_column_is_refused(cli, null, scale, zero):
    Table({"length": [1.0, 3.0], "B": np.array([5, null], np.int16)}).write("cells.fits")
    for key, value in {"TNULL2": null, "TSCAL2": scale, "TZERO2": zero}.items():
        fits.setval("cells.fits", key, value=value, ext=1)
    assert "row 2: B must be" in cli(f"ray cells.fits {RAY}")[2]


def test_a_scaled_value_that_equals_the_null_is_used(cli, plain):
    Table({"length": [1.0, 3.0], "B": np.array([1, 2], np.int16)}).write("cells.fits")
    for key, value in {"TNULL2": 4, "TSCAL2": 2}.items():
        fits.setval("cells.fits", key, value=value, ext=1)
    assert light(cli, "cells.fits") == (plain, "")


def test_only_a_hash_starts_a_comment_in_ecsv(cli, plain):
    Table({"skip": ["%c", "!a"], **CELLS}).write("cells.ecsv")
    assert light(cli, "cells.ecsv") == (plain, "")


def test_hdf5_may_start_with_a_user_block(cli, plain):
    with h5py.File("cells.hdf5", "w", userblock_size=1024) as file:
        file["cells"] = Table(CELLS).as_array()
    assert light(cli, "cells.hdf5") == (plain, "")


def test_other_forms_are_refused_with_a_way_on(cli):
    with h5py.File("cells.hdf5", "w") as file:
        file.update(CELLS)
    assert "cells.hdf5: no dataset has named columns; if each column is a dataset" in cli("ray cells.hdf5")[2]
    Table(CELLS).write("cells.fits")
    Path("cells.fits.gz").write_bytes(gzip.compress(Path("cells.fits").read_bytes()))
    assert "cells.fits.gz: the file is compressed; unpack it" in cli("ray cells.fits.gz")[2]
