import warnings

import pytest

from sim.errors import InputError
from sim.inputs.loading import load_system
from sim.settings import Settings

CASE = """function mpc = three
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 {}; 2 1 90 0 0 0 {}; 3 4 0 0 0 0 {}];  % bus 3 is out of service
mpc.gen = [1 0 0 0 0 1 100 1 200 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1];
mpc.gencost = [2 0 0 2 40 0];
"""
NETWORK = {
    "snapshots": "snapshot\n2024-01-01 00:00\n2024-01-01 01:00\n",
    "buses": "name,zone\na,01\nb,NA\n",
    "generators": "name,bus,p_nom,marginal_cost\ncoal,a,100,20\n",
    "loads": "name,bus,p_set\ncity,b,50\n",
    "lines": "name,bus0,bus1,x,s_nom\nwire,a,b,0.1,80\n",
}


def read(path, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        zonal = {"day_ahead": {"network": "zonal"}}
        system = load_system(Settings(input=path, markets=zonal, **settings))
    return system, " ".join(str(warning.message) for warning in caught)


@pytest.fixture
def pypsa_folder(tmp_path):
    def write(**tables):
        for name, text in (NETWORK | tables).items():
            (tmp_path / f"{name}.csv").write_text(text)
        return tmp_path

    return write


@pytest.mark.parametrize(
    ("areas", "zones"), [((1, 7, 9), {"1": "1", "2": "7"}), ((2, 2, 9), {}), (("", "", ""), {})]
)
def test_matpower_areas_are_zones_if_several_are_in_service(tmp_path, areas, zones):
    (tmp_path / "three.m").write_text(CASE.format(*areas))
    system, said = read(tmp_path / "three.m")
    assert system.zones == zones
    assert ("BUS_AREA" in said) == (areas == (2, 2, 9))


def test_a_pypsa_folder_may_hold_zones_and_their_limits(pypsa_folder):
    path = pypsa_folder(zone_limits="from_zone;to_zone;capacity_mw\n01;NA;1.500\n")
    system, said = read(path, reading={"decimal": "point"})
    assert (system.zones, system.zone_limits) == ({"a": "01", "b": "NA"}, {("01", "NA"): 1.5})
    assert "zone" not in said


def test_pandas_writes_numbered_zones_as_floats_beside_a_blank(pypsa_folder):
    system, said = read(pypsa_folder(buses="name,zone\na,1.0\nb,\n"))
    assert system.zones == {"a": "1"}
    assert "but not b." in said


def test_a_fault_in_the_limits_is_placed_in_their_own_file(pypsa_folder):
    with pytest.raises(InputError, match=r"zone_limits\.csv, row 2, column to_zone: unknown zone"):
        read(pypsa_folder(zone_limits="from_zone,to_zone,capacity_mw\n01,EU,5\n"))
