"""Further columns of a measured scan, such as its currents."""

import numpy as np
import pytest
import xarray as xr
from measured_files import read
from support import SAMPLES, needs_samples

from rccscan import read_hv_scan
from rccscan.errors import DataWarning, ReadError

FILE = """gas,HV,eff,current [uA],rate [Hz/cm2]
A,7000,0.9,4.5,310
A,6500,0.2,1.5,
B,7200,0.9,6,280
B,6500,0.01,0.5,20
"""


def test_kept_columns_follow_their_rows_and_keep_their_units(tmp_path):
    ds = read(FILE, by="gas", keep=["current", "rate"])
    np.testing.assert_array_equal(ds.current, [[1.5, 4.5, np.nan], [0.5, np.nan, 6]])
    np.testing.assert_array_equal(ds.rate.sel(gas="A"), [np.nan, 310, np.nan])
    assert ds.rate.attrs == {"long_name": "rate", "units": "Hz/cm2"}
    ds.to_netcdf(tmp_path / "kept.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "kept.nc"), ds)


def test_a_kept_column_is_named_as_it_is_asked_for():
    assert "current [uA]" in read(FILE, by="gas", keep=3)
    ds = read("HV,efficiency\n6500,20\n7000,90\n", keep="efficiency")
    assert ds.efficiency.values.tolist() == [0.2, 0.9]
    assert ds["efficiency column"].values.tolist() == [20, 90]


def test_a_repeated_voltage_keeps_the_mean():
    with pytest.warns(DataWarning, match="repeated"):
        ds = read("HV,eff,I\n6500,0.2,1\n7000,0.90,4\n7000,0.91,5\n", keep="I")
    assert ds.I.values.tolist() == [1, 4.5]


def test_a_kept_column_without_numbers():
    with pytest.raises(ReadError, match=r"'gas' holds no numbers.*by="):
        read("gas,HV,eff\nA,6500,0.2\nA,7000,0.9\n", keep="gas")
    with pytest.raises(ReadError, match="'I' is not a column"):
        read(FILE, by="gas", keep="I")
    with pytest.warns(DataWarning, match="'I' has no number on line 3"):
        ds = read("HV,eff,I\n6500,0.2,1\n7000,0.9,trip\n", keep="I")
    np.testing.assert_array_equal(ds.I, [1, np.nan])


@needs_samples
def test_the_currents_of_a_real_campaign():
    ds = read_hv_scan(SAMPLES / "campaign" / "standard_low.csv", keep=["current", "gamma_CS"])
    assert ds.current.sel(hv=6700) == pytest.approx(9.111666798591614)
