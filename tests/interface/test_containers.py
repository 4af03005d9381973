"""Units and masks are never dropped, whatever holds them; and snapshots go in as they are."""

import pickle
from collections import deque

import astropy.units as u
import dask.array as da
import numpy as np
import pandas as pd
import pint
import pytest
import unyt
import xarray as xr
from astropy.nddata import NDDataArray
from astropy.table import Column, MaskedColumn
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import legacy

HOT = pc.Thermal(theta_e=10, n_e=1e6)
TESLA = [3e-3, 4e-3] * u.T
NU = np.ma.MaskedArray([230e9, np.nan], [False, True])


class Wrapper:
    def __init__(self, inside):
        self.inside = inside

    def __array__(self, dtype=None, copy=None):
        return self.inside


def objects(*items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array


WITH_UNITS = {
    "xarray": xr.DataArray(TESLA),
    "attribute": xr.DataArray(TESLA.value, attrs={"units": "T"}),
    "list": [TESLA[0], 40 * u.G],
    "nested": [[TESLA[0]], [TESLA[1]]],
    "deque": deque(TESLA),
    "objects": objects(*TESLA),
    "series": pd.Series(objects(*TESLA)),
    "frame": pd.DataFrame({"B": objects(*TESLA)}),
    "dask": da.from_array(TESLA, chunks=1, asarray=False),
    "xarray of dask": xr.DataArray(da.from_array(TESLA, chunks=1, asarray=False)),
    "column": Column(TESLA.value, unit="T"),
    "masked column": MaskedColumn(TESLA.value, unit="T"),
    "masked array": np.ma.MaskedArray(TESLA),
    "masked quantity": Masked(TESLA),
    "nddata": NDDataArray(TESLA.value, unit="T"),
    "logarithm": np.log10(TESLA.value) * u.dex(u.T),
    "wrapper": Wrapper(TESLA),
}
FOREIGN = {
    "pint": pint.Quantity(TESLA.value, "T"),
    "list of pint": [pint.Quantity(3e-3, "T")],
    "xarray of pint": xr.DataArray(pint.Quantity(TESLA.value, "T")),
    "unyt": unyt.unyt_array(TESLA.value, "T"),
    "list of unyt": [unyt.unyt_quantity(3e-3, "T")],
    "series of unyt": pd.Series(objects(unyt.unyt_quantity(3e-3, "T"))),
    "unknown attribute": xr.DataArray([1.0], attrs={"units": "code units"}),
}
WITH_MASKS = {
    "numpy": NU,
    "astropy": Masked(NU.data, NU.mask),
    "quantity": Masked(NU.data * u.Hz, NU.mask),
    "column": MaskedColumn(NU.data / 1e9, mask=NU.mask, unit="GHz"),
    "list": [230e9, np.ma.masked],
    "list of arrays": [NU[:1], NU[1:]],
    "dask": da.from_array(NU, chunks=1),
    "nddata": NDDataArray(NU.data, mask=NU.mask),
    "wrapper": Wrapper(NU),
}


def plain(result):
    return np.ravel(np.asarray(getattr(result, "unmasked", result)))


@pytest.mark.filterwarnings("ignore:B is labelled with the unit")
@pytest.mark.parametrize("name", WITH_UNITS)
def test_a_unit_is_converted_in_any_container(name):
    assert_allclose(plain(pc.emissivity(230e9, WITH_UNITS[name], HOT)), pc.emissivity(230e9, [30, 40], HOT), rtol=1e-9)
    assert pc.emissivity(230e9, 30.0, HOT) == pytest.approx(1.142e-16, rel=1e-3, abs=0)


@pytest.mark.parametrize("name", FOREIGN)
def test_other_units_are_refused(name):
    with pytest.raises(TypeError, match=r"^B .*unit"):
        pc.emissivity(230e9, FOREIGN[name], HOT)


@pytest.mark.parametrize("name", [*WITH_UNITS, *FOREIGN])
def test_legacy_refuses_every_unit(name):
    with pytest.raises(TypeError, match=r"^freq .*unit"):
        legacy.cyclo_thermal_array((WITH_UNITS | FOREIGN)[name], 30.0, 10.0, 1e6, 0)


@pytest.mark.parametrize("make", [xr.DataArray, pd.Series, pd.Index, da.from_array, Column, deque, memoryview])
def test_plain_containers_give_plain_results(make):
    result = pc.emissivity(230e9, make(np.array([30.0, 40])), HOT)
    assert type(result) is np.ndarray
    assert_allclose(result, pc.emissivity(230e9, [30, 40], HOT), rtol=1e-12)


@pytest.mark.parametrize("name", WITH_MASKS)
def test_a_mask_is_kept_in_any_container(name):
    result = pc.emissivity(WITH_MASKS[name], 30.0, HOT)
    assert np.ravel(result.mask).tolist() == [False, True]
    assert_allclose(plain(result)[0], pc.emissivity(230e9, 30.0, HOT), rtol=1e-9)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: pc.power(3.1e9, 1e3, beta=x),
        lambda x: pc.harmonic_power(4 * x, 1e3, beta=0.5),
        lambda x: pc.total_power(1e3, gamma=1 + x),
        lambda x: pc.mm03.power(3.1e9, 1e3, beta=0.5, alpha=x),
        lambda x: pc.mm03.power_fit(3.1e9, 1e3, beta=x),
        lambda x: pc.mm03.thermal_fit(3.1e9, 1e3, pc.Thermal(theta_e=x)),
        lambda x: pc.approximations.mahadevan(3.1e9, 1e3, pc.Thermal(theta_e=x)),
        lambda x: pc.absorption(9e9, 1e3, HOT + pc.PowerLaw(index=2, gamma_min=2, gamma_max=10 * x)),
        lambda x: pc.absorption(9e9, 1e3, pickle.loads(pickle.dumps(pc.Kappa(kappa=8 * x, width=1)))),
        lambda x: pc.slab(9e9, 1e3, HOT, 1e3, angle=x).circular,
        lambda x: pc.intensity(9e9, 1e3, HOT, x),
        lambda x: legacy.cyclo_thermal_array(1e10 * x, 1e3, 0.1, 1.0, 0)[1],
        lambda x: legacy.cyclo_population_angle(1e10 * x, 1e3, 1, [0.1], 1.0, 1.0, 0)[0][2],
    ],
)
@pytest.mark.filterwarnings("ignore:slab and intensity assume")
def test_a_masked_array_gives_a_masked_result(call):
    result = call(np.ma.MaskedArray([0.5, -9], [False, True]))
    assert isinstance(result, np.ma.MaskedArray)
    assert result.mask.tolist() == [False, True]
    assert_allclose(result[0], call(np.array([0.5]))[0], rtol=1e-12)


@pytest.mark.parametrize(
    "call",
    [
        lambda: pc.Kernel(NU, [1, 2], 1.0),
        lambda: pc.power(1e9, 1e3, beta=0.5, harmonics=np.ma.masked_equal([1, 2], 2)),
        lambda: legacy.cyclo_thermal(np.ma.masked, 1e3, 0.1, 1.0, 0),
        lambda: legacy.cyclo_population([1e9], 1e3, 3, Masked(np.array([4.0, 1]), [0, 1]), 1.0, 0),
    ],
)
def test_a_mask_that_cannot_be_kept_is_refused(call):
    with pytest.raises(TypeError, match="masked values"):
        call()


def test_limits_in_single_precision_are_inside():
    clipped = np.clip(np.float32([10, 0]), 1e-6, 1e4)
    assert pc.Thermal(theta_e=clipped).theta_e.tolist() == clipped.tolist()
    assert pc.PowerLaw(index=2, gamma_min=1, gamma_max=9, gamma_cut=clipped).gamma_cut.tolist() == [10, 1e-6]
    assert pc.mm03.thermal_table(2.8e9, 1e3, pc.Thermal(theta_e=np.float32(1e-4))) > 0
    assert pc.mm03.power_fit(2.8e9, 1e3, beta=np.float32([0.01, 0.9])).all()
    assert pc.power(2.9e9, 1e3, beta=0.5, rtol=np.float32(0.1)) > 0
    along = legacy.cyclo_thermal_angle(2.8e9, 1e3, 0.1, 1, np.pi, 0)
    assert_allclose(legacy.cyclo_thermal_angle(2.8e9, 1e3, 0.1, 1, np.float32(np.pi), 0)[0], along[0], rtol=1e-12)
    assert legacy.cyclo_thermal(2.8e9, 1e3, np.float32(1e-6), 1, 0)[2] == 0


@pytest.mark.parametrize("junk", [0.0, np.nan, -1.0, np.inf])
@pytest.mark.parametrize(
    ("kind", "number", "parameters"),
    [
        (pc.Thermal, 1, {"theta_e": 10}),
        (pc.PowerLaw, 2, {"index": 2, "gamma_min": 2, "gamma_max": 900}),
        (pc.Kappa, 3, {"kappa": 4, "width": 3}),
        (pc.Monoenergetic, 5, {"momentum": 30.123}),
    ],
)
def test_an_empty_cell_gives_0_whatever_it_holds(kind, number, parameters, junk):
    cells = kind(**{name: [value, junk] for name, value in parameters.items()}, n_e=[1e6, 0])
    for angle, angles in ((None, None), (1.0, [1.0, junk])):
        alone = pc.intensity(230e9, 30, kind(**parameters, n_e=1e6), 1e9, angle=angle)
        assert_allclose(pc.intensity(230e9, [30, junk], cells, [1e9, junk], angle=angles), [alone, 0], rtol=1e-12)
    for results in (
        legacy.cyclo_population([230e9], junk, number, [junk] * len(parameters), 0, 0),
        legacy.cyclo_population_angle([230e9], junk, number, [junk] * len(parameters), 0, junk, 0),
        legacy.cyclo_thermal_fit_array([230e9, 1e9], junk, junk, 0, 0),
        legacy.cyclo_thermal_angle(230e9, 0, 1, 1, junk, 0),
    ):
        assert not any(map(np.any, results))


def test_a_bad_value_beside_an_empty_cell_is_named():
    with pytest.raises(ValueError, match=r"theta_e must be .* not nan at index 2"):
        pc.Thermal(theta_e=[1, np.nan, np.nan], n_e=[1, 0, 1])
