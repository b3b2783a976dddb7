"""What the markets for power share: prices by bus, awards and flows."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from market_clearing.arrays import Floats
from market_clearing.book import Outcome
from market_clearing.grid import GRID, flow
from market_clearing.network import Network
from market_clearing.offers import DAY_AHEAD, SCHEDULED_IN, Product
from sim.engine.accounts import Accounts, Block


def settle_power(accounts: Accounts, market: str, outcome: Outcome, sold_mw: Floats) -> None:
    network, rules = accounts.system.network, accounts.outlook.rules
    products = {bus: rules.traded_as(Product(market, bus)) for bus in network.buses}
    prices = {bus: accounts.price(outcome, product) for bus, product in products.items()}
    paid = enter_awards(accounts, market, prices, sold_mw)
    if rules.zones and market == DAY_AHEAD:
        network = rules.zones.network
    rent = "congestion_rent" if network.lines else None
    accounts.pay(market, accounts.everyone, paid, payer=rent, on_bills=True)
    if rent:
        accounts.totals[rent] -= paid.sum(axis=1)
    enter_flows(accounts, market, outcome, GRID, network)


def enter_awards(
    accounts: Accounts, market: str, prices: Mapping[str, Floats], sold_mw: Floats
) -> Floats:
    """With the prices, which are by bus. Returns what the awards are worth at them."""
    delivery = accounts.delivery
    accounts.publish(market, prices)
    is_unit = np.arange(len(delivery.names)) < len(delivery.units)
    accounts.award(market, accounts.everyone, sold_mw, listed=is_unit)
    return accounts.hours * sold_mw * np.column_stack([prices[bus] for bus in delivery.buses])


def enter_flows(
    accounts: Accounts, market: str, outcome: Outcome, grid: str, network: Network
) -> None:
    lines, readings = [line.name for line in network.lines], outcome.offer_of[grid].readings
    carried = accounts.read(outcome, (readings[flow(line)] for line in lines))
    shares = accounts.outlook.shares if market in SCHEDULED_IN else accounts.outlook.availability
    values = {"flow_mw": carried, "limit_mw": network.limits_along(carried, shares)}
    accounts.add("flows", Block({"market": market, "line": lines}, values))
