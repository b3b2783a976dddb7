"""Gas, carbon and certificates, storage technologies, and stochastic clearing."""

import numpy as np
import pytest
from scipy.optimize import linprog
from systems import Run, generator, store, system

from agents.assets import GasLoad, GasSupplier, PumpedHydro, Renewable
from sim.errors import InputError


def supplier(name, capacity, cost):
    return GasSupplier(name=name, owner=name, capacity=capacity, cost=cost)


@pytest.mark.parametrize("withholding", ["physical", "economic"])
@pytest.mark.parametrize(("load", "sold", "price"), [(325.5, 115.5, 47.55), (310, 169, 38.15)])
def test_dimitriadis_chapter_4_hours(load, sold, price, withholding):
    table = [(100, 15, 0.65), (110, 14, 1.05), (270, 30, 1.05), (350, 35, 0.65), (250, 28, 0.85)]
    units = [
        generator(f"I{k}", mw, cost, emissions_t_per_mwh=rate)
        for k, (mw, cost, rate) in enumerate([*table, (250, 45, 0.85)])
    ]
    units += [
        generator("G1", 200, 0, emissions_t_per_mwh=0.35, gas_per_mwh=4.65),
        *(supplier(f"K{k}", *row) for k, row in enumerate([(1900, 3.5), (1800, 4.7), (780, 5.3)])),
        GasLoad(name="homes", owner="homes"),
    ]
    run = Run(
        system(units, {"load": [load], "homes": [1114.15]}),
        strategic=["G1"],
        markets={"carbon": {"price": 23, "free_t_per_mwh": 0.7}},
        strategy={"withholding": withholding},
    )
    assert run.award("G1") == pytest.approx([sold], rel=1e-4)
    assert run.price() + run.price("gas") == pytest.approx([price, 3.5], abs=2e-3)
    if load == 310:
        assert run.profit("G1") == pytest.approx(2657, abs=1)


def step_price(offers, needed, cap):
    """The price of a merit order, with ties falling to the higher step."""
    reached = np.cumsum([size for size, _ in offers])
    return np.array([*(cost for _, cost in offers), cap])[np.searchsorted(reached, needed, "right")]


@pytest.mark.parametrize("seed", range(8))
def test_a_gas_plant_earns_what_brute_force_finds(seed):
    random = np.random.default_rng(seed)
    plants, wells = (
        list(zip(random.integers(*sizes, 4), np.sort(random.uniform(*costs, 4)), strict=True))
        for sizes, costs in (((20, 60), (20, 120)), ((40, 120), (5, 30)))
    )
    load, homes = random.integers(60, 80, 3) * 1.0, random.integers(20, 60, 3) * 1.0
    units = [generator(f"g{k}", *row) for k, row in enumerate(plants)]
    units += [supplier(f"s{k}", *row) for k, row in enumerate(wells)]
    units += [generator("own", 50, 2, gas_per_mwh=2.0), GasLoad(name="homes", owner="homes")]
    sold = np.arange(0, 50.01, 0.5)[:, None]
    margin = step_price(plants, load - sold, 3000) - 2
    margin -= 2 * step_price(wells, homes + 2 * sold - 1e-9, 600)
    run = Run(system(units, {"town": load, "homes": homes}), strategic=["own"])
    assert run.profit("own") == pytest.approx((margin * sold).max(axis=0).sum(), rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_an_aggregator_earns_what_kkt_finds(seed):
    random = np.random.default_rng(seed)
    units = [generator(f"g{k}", int(random.integers(10, 30)), 20 + 25 * k) for k in range(4)]
    units += [
        Renewable(name="wind", owner="own", capacity_mw=30),
        Renewable(name="sun", owner="own", capacity_mw=30),
        Renewable(name="rival", owner="rival", capacity_mw=30, certificate_price=12),
    ]
    forecast = {name: random.integers(2, 15, 2) for name in ("wind", "sun", "rival")}
    grid = system(units, forecast | {"town": 2 * random.integers(20, 28, 2)})
    markets = {"certificates": {"share": 0.5}, "price_cap": 200, "price_floor": -20}
    found, reference = (
        Run(grid, strategic=["own"], markets=markets, strategy={"method": method}).profit("own")
        for method in ("auto", "kkt")
    )
    assert found == pytest.approx(reference, rel=1e-3)


@pytest.mark.parametrize(("expiry", "bought_out"), [(None, 0), (1, 120), (0, 240)])
def test_banked_certificates_cover_calm_days_until_they_expire(expiry, bought_out):
    units = [generator("plant", 100, 30), Renewable(name="wind", owner="wind", capacity_mw=50)]
    grid = system(units, {"town": [50] * 3, "wind": [20, 0, 0]}, hours=24.0)
    run = Run(grid, markets={"certificates": {"share": 0.1, "expiry_days": expiry}})
    fines = run.ledger.query("item == 'certificate_penalty' and owner == 'town'").amount
    assert -fines.sum() == pytest.approx(25 * bought_out)


@pytest.mark.parametrize("free", [0, 0.4])
@pytest.mark.parametrize("seed", range(3))
def test_the_carbon_price_settles_at_the_caps_shadow_price(seed, free):
    random, days = np.random.default_rng(seed), 12
    cost = np.sort(random.uniform(10, 60, 12))
    rate = np.clip(1.3 - cost / 55 + random.normal(0, 0.1, 12), 0.05, None)
    load = random.uniform(100, 420, 4 * days)
    plants = [
        generator(f"g{k:02}", 50, cost[k], emissions_t_per_mwh=rate[k], owner=f"firm{k % 3}")
        for k in range(12)
    ]

    def central(cap):
        each = np.kron(np.eye(load.size), np.ones(12))
        emitted = 6 * np.tile(rate, load.size)
        found = linprog(6 * np.tile(cost, load.size), [emitted], [cap], each, load, (0, 50))
        return emitted @ found.x, -found.ineqlin.marginals[0]

    cap = 0.85 * central(1e9)[0]
    carbon = {"cap_t_per_day": cap / days, "free_t_per_mwh": free, "penalty": 200}
    run = Run(system(plants, {"town": load}, hours=6.0), markets={"carbon": carbon})
    assert run.price("carbon")[:-8] == pytest.approx([central(cap)[1]] * 40, rel=0.1)
    assert run.totals.emissions_t.sum() == pytest.approx(cap, rel=0.01)


def test_a_loose_cap_clears_at_the_floor_and_an_impossible_one_at_the_penalty():
    grid = system([generator("coal", 100, 10, emissions_t_per_mwh=1.0)], {"town": [50] * 24})
    loose, tight = (
        Run(grid, markets={"carbon": {"cap_t_per_day": cap, "floor": 5}}) for cap in (2000, 1000)
    )
    assert (loose.price("carbon")[0], tight.price("carbon")[0]) == (5, 100)
    assert tight.banks.set_index("owner").short["coal"] == pytest.approx(200)


STEPS = [generator("cheap", 100, 10), generator("dear", 100, 90)]


@pytest.mark.parametrize("behaviour", [{}, {"strategic": ["dam"]}, {"self_schedule": ["dam"]}])
def test_pumped_hydro_rests_for_an_hour_between_modes(behaviour):
    dam = PumpedHydro(name="dam", owner="dam", charge_mw=10, discharge_mw=10, energy_mwh=30)
    grid = system([*STEPS, dam], {"town": [50, 50, 150, 150]}, actual={"town": [50, 55, 140, 150]})
    assert Run(grid, **behaviour).profit("dam") == pytest.approx(10 * 80, rel=1e-3)


@pytest.mark.parametrize("behaviour", [{}, {"strategic": ["store"]}, {"self_schedule": ["store"]}])
def test_diabatic_compressed_air_buys_gas(behaviour):
    air = store(mw=10, mwh=30, discharge_efficiency=1 / 0.67, gas_per_mwh=1.17)
    run = Run(system([*STEPS, air, supplier("well", 100, 20)], {"town": [50, 150]}), **behaviour)
    assert run.profit("store") == pytest.approx(10 * (90 - 0.67 * 10 - 1.17 * 20), rel=1e-3)


@pytest.mark.parametrize("behaviour", [{}, {"strategic": ["wind"]}])
def test_stochastic_clearing_schedules_less_wind_where_a_shortfall_is_dear(behaviour):
    units = [
        generator("plant", 100, 30, up_cost=20, down_cost=1),
        Renewable(name="wind", owner="wind", capacity_mw=20),
    ]
    grid = system(
        units, {"town": [50], "wind": [10]}, scenarios=[(0.5, {"wind": [4]}), (0.5, {"wind": [16]})]
    )
    run = Run(grid, markets={"day_ahead": {"stochastic": True}}, **behaviour)
    assert run.award("wind") == pytest.approx([4], rel=1e-3)
    assert Run(grid).award("wind") == pytest.approx([10])


def test_a_price_taker_is_scheduled_for_just_the_gas_to_be_had():
    units = [generator("oil", 100, 150), generator("ccgt", 100, 0, gas_per_mwh=2.0)]
    run = Run(system([*units, supplier("well", 120, 10)], {"town": [90]}))
    assert run.award("ccgt") + run.price() == pytest.approx([60, 150])


def test_gas_cannot_clear_before_energy():
    grid = system([*STEPS, supplier("well", 100, 20)], {"town": [50]})
    with pytest.raises(InputError, match=r"timetable\.gas: this market needs the energy schedule"):
        Run(grid, markets={"timetable": {"gas": 9}})
