"""A unit is never dropped or applied twice, and named dimensions are never paired by position."""

import astropy.constants as const
import astropy.units as u
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from astropy.table import Column, MaskedColumn, Table
from numpy.testing import assert_allclose

import pycyclo as pc
from pycyclo import legacy
from pycyclo.constants import KEV, PROTON_MASS_RATIO, REST_ENERGY

HOT = pc.Thermal(theta_e=10, n_e=1e6)
LIGHT = np.array([4e12, 1e12, 2e12, 0])
SQUARE = np.array([[10.0, 20], [30, 40]])
XY, YX = xr.DataArray(SQUARE, dims=("x", "y")), xr.DataArray(SQUARE, dims=("y", "x"))
AB = pd.Series([1.0, 2], ["a", "b"])
MEV = 1e3 * KEV / REST_ENERGY


def labelled(values, label, key="units"):
    series = pd.Series(values)
    series.attrs[key] = label
    return series


@pytest.mark.filterwarnings("ignore:incoming is labelled with the unit")
@pytest.mark.parametrize(
    "incoming",
    [
        Column(LIGHT, unit="MJy/sr"),
        MaskedColumn(LIGHT, unit="MJy/sr"),
        Table(LIGHT[None], units=["MJy/sr"] * 4)[0],
        xr.DataArray(LIGHT, attrs={"units": "MJy/sr"}),
        labelled(LIGHT, "MJy/sr", "Units"),
    ],
)
def test_incoming_light_keeps_its_unit(incoming):
    light = pc.ray(230e9, 30, HOT, 0.0, angle=1, incoming=incoming)
    assert_allclose([np.asarray(getattr(it, "unmasked", it)) for it in light], 1e-17 * LIGHT, rtol=1e-12)


def test_a_label_that_changes_the_numbers_is_named():
    field = xr.DataArray([30.0], attrs={"units": "T"})
    with pytest.warns(pc.PycycloWarning, match="B is labelled with the unit 'T'"):
        pc.cyclotron_frequency(field)
    assert pc.cyclotron_frequency(field.assign_attrs(units="Gauss")) == pc.cyclotron_frequency(30.0)


def test_angles_in_words():
    expected = pc.emissivity(230e9, 30, HOT, angle=[np.pi / 3])
    assert pc.emissivity(230e9, 30, HOT, angle=labelled([np.pi / 3], "radians")) == expected
    with pytest.warns(pc.PycycloWarning, match="'degrees'"):
        assert_allclose(pc.emissivity(230e9, 30, HOT, angle=labelled([60.0], "degrees")), expected, rtol=1e-12)


@pytest.mark.parametrize(
    "call",
    [
        lambda: pc.emissivity(230e9, XY, pc.Thermal(theta_e=10, n_e=YX)),
        lambda: pc.emissivity(230e9, XY, HOT + pc.Kappa(kappa=4, width=YX) * pc.Beam(angle=1, width=1)),
        lambda: pc.emissivity(230e9, XY, HOT, angle=XY.isel(y=0) / 40),
        lambda: pc.emissivity(230e9, xr.DataArray(SQUARE), pc.Thermal(theta_e=xr.DataArray(SQUARE).T)),
        lambda: pc.Thermal(theta_e=XY.assign_coords(x=[0, 1]), n_e=XY.assign_coords(x=[1, 2])),
        lambda: pc.Thermal(theta_e=pd.Series([1.0, 2]), n_e=pd.Series([1.0, 2]).sort_values(ascending=False)),
        lambda: pc.Thermal(theta_e=pd.Series([1.0, 2], [0, 1]), n_e=pd.Series([1.0, 2], [1, 2])),
        lambda: pc.Thermal(theta_e=AB, n_e=pd.Series([1.0, 2], ["b", "c"])),
        lambda: pc.Thermal(theta_e=pd.DataFrame(SQUARE, AB.index), n_e=AB),
        lambda: pc.emissivity(230e9, [XY[:, 0], XY[:, 1]], pc.Thermal(theta_e=XY[0])),
        lambda: pc.emissivity(230e9, [XY[:, 0], XY[0]], HOT),
        lambda: pc.ray(230e9, XY, HOT, YX),
        lambda: pc.ray(230e9, XY, HOT, 1.0, incoming=XY.isel(x=0)),
        lambda: pc.ray(230e9, XY, HOT, 1.0, background=(YX, 0)),
        lambda: pc.Tabulated(XY.isel(y=0), YX, pitch_cosine=[0, 1]),
        lambda: pc.Kernel([1e9, 2e9], XY.isel(y=0), 1.0).emissivity(XY),
        lambda: legacy.cyclo_cells(1e10 * XY[0], XY[:, 0], [1.0, 1], 1, [[1.0, 1]], [1.0, 1]),
    ],
)
def test_names_that_positions_would_pair_wrongly_are_refused(call):
    with pytest.raises(ValueError, match="paired by position"):
        call()


def test_names_that_agree_are_taken():
    found = pc.ray(230e9, XY, pc.Thermal(theta_e=XY.isel(x=0), n_e=YX.T), 1.0, incoming=1e-30 * XY.isel(y=0))
    plain = pc.ray(230e9, SQUARE, pc.Thermal(theta_e=SQUARE[0], n_e=SQUARE.T), 1.0, incoming=1e-30 * SQUARE[:, 0])
    assert_allclose(found, plain, rtol=1e-14)


@pytest.mark.parametrize("index", [None, AB.index])
def test_a_series_goes_with_the_columns_of_a_frame(index):
    found = pc.emissivity(230e9, pd.DataFrame(SQUARE, index, AB.index), pc.Thermal(theta_e=AB))
    assert_allclose(found, pc.emissivity(230e9, SQUARE, pc.Thermal(theta_e=AB.to_numpy())), rtol=1e-14)


def test_a_momentum_in_mev_over_c():
    unit = u.MeV / const.c
    assert_allclose(pc.total_power(1.0, momentum=3 * unit).value, pc.total_power(1.0, momentum=3 * MEV), rtol=1e-8)
    proton = pc.Monoenergetic(momentum=3 * unit, particle="proton")
    assert_allclose(proton.momentum, 3 * MEV / PROTON_MASS_RATIO, rtol=1e-8)
    assert_allclose(pc.Kernel([1e9, 2e9], [1, 2] * unit, 1.0).momentum, [MEV, 2 * MEV], rtol=1e-8)
    table = pc.Tabulated.from_energy([1, 3] * unit, [5, 5] / unit / u.cm**3, variable="momentum")
    assert_allclose([table.n_e, table.gamma[0]], [10, np.hypot(1, MEV)], rtol=1e-4)
