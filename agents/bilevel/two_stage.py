"""The bilevel problem of an owner that also anticipates balancing, in each of some scenarios."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from agents.bilevel.objective import Objective, Risk
from agents.bilevel.problem import BiddingProblem, Plan, Scope, gate_scopes
from market_clearing.arrays import Floats, Indices, Mask
from market_clearing.auction import Auction
from market_clearing.offers import NO_SCENARIO, SCHEDULED_IN, Offer, Product
from market_clearing.rules import Rules
from market_clearing.solver import Solver


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoStageProblem(BiddingProblem):
    """Its auction holds the day-ahead columns first, and then each scenario's.

    The `real_time` offers regulate from positions that are still variables. Rivals' stores make
    none: they are expected to keep to their schedules.
    """

    real_time: tuple[Offer, ...]
    probabilities: Floats
    risk: Risk
    today: int  # periods, before the look-ahead
    pooled: bool  # whether stores keep their limits in expectation only

    @cached_property
    def first_stage(self) -> BiddingProblem:
        return BiddingProblem(self.market, self.units, screen=self.screen)

    @cached_property
    def auction(self) -> Auction:
        offers = (*self.market.offers, *self.real_time)
        auction = _with_real_time_goals(offers, self.market.periods, self.units)
        return self._with_likely(auction, auction.structure.commits)

    @cached_property
    def own(self) -> Auction:
        offers = (*self.offers, *(offer for offer in self.real_time if offer.unit in self.units))
        return _with_real_time_goals(offers, self.market.periods, self.units)

    @cached_property
    def objective(self) -> Objective:
        structure = self.own.structure
        product_part = np.array([product.scenario + 1 for product in structure.products])
        column_part = structure.column_scenarios + 1
        # Energy costs what is finally produced, not what was scheduled.
        scheduled = (column_part == 0) & ((product_part > 0) @ abs(structure.sales) > 0)
        cost = np.where(scheduled, 0.0, self.own.price)
        return Objective(self.probabilities, self.risk, product_part, column_part, cost)

    @cached_property
    def regulating(self) -> Mask:
        """Which of the own columns are decided in real time."""
        return self.objective.column_part > 0

    @cached_property
    def balancing_products(self) -> list[Indices]:
        """For each scenario, which of the owner's products it prices."""
        parts = self.objective.product_part
        return [np.flatnonzero(parts == part) for part in range(1, len(self.probabilities) + 1)]

    @cached_property
    def scopes(self) -> list[Scope]:
        scenarios = range(len(self.probabilities))
        structure, market = self.auction.structure, self.market
        later, scopes = len(structure.columns) - len(market.auction.structure.columns), []
        for gate in gate_scopes(market, self.units, len(market.rules.gates)):
            rows = np.zeros(len(structure.rows), dtype=bool)
            rows[structure.row_scenarios == NO_SCENARIO] = gate.rows
            price = np.pad(gate.price, ((0, 0), (0, later)))
            scopes.append(Scope(np.pad(gate.columns, (0, later)), rows, price))
        return [*scopes, self.balancing_scope(*scenarios)]

    def balancing_scope(self, *scenarios: int) -> Scope:
        structure = self.auction.structure
        columns = np.isin(structure.column_scenarios, scenarios) & ~self.own_columns
        return Scope(
            columns,
            np.isin(structure.row_scenarios, scenarios) & ~self.own_rows,
            self.auction.price,
        )

    def scheduled(self, values: Floats) -> Auction:
        """The owner's auction once its day-ahead columns have these values."""
        given = np.pad(values, ((0, 0), (0, int(self.regulating.sum()))))
        ahead = self.own.structure.row_scenarios == NO_SCENARIO
        return self.own.fixing(~self.regulating, given).ignoring(ahead)

    def schedule_of(self, plan: Plan) -> Plan:
        """The day-ahead part of a plan, as a plan for the first stage."""
        prices = plan.prices[:, self.objective.product_part == 0]
        schedule = self.first_stage.plan(plan.values[:, ~self.regulating], prices)
        return replace(schedule, firm=True, offer_prices=plan.offer_prices)

    def holding(self, schedule: Floats) -> Floats:
        """All own values for a schedule from which the owner strays as little as it can."""
        own = self.scheduled(schedule)
        found = Solver().solve(own.ignoring(own.structure.goals).aiming(0.0, self.steadiness))
        return found.values[: own.price.size].reshape(own.price.shape)

    @property
    def scenarios_have_memory(self) -> bool:
        structure = self.own.structure
        return not self.pooled and bool((structure.linking & (structure.row_scenarios >= 0)).any())

    def without_spread(self, prices: Floats) -> Floats:
        """With each balancing price set to the day-ahead price at its bus."""
        products = self.own.structure.products
        return prices[:, [products.index(scheduled(product)) for product in products]]

    @property
    def steadiness(self) -> float:
        return steadiness(self.market.rules)

    def regulation_prices(self, period: int, offer: Floats) -> Floats:
        """Of the own real-time columns, given one price for each own bus."""
        by_product = np.zeros(len(self.traded))
        by_product[np.array(self.balancing_products)] = offer
        sales, own = self.dense_sales[:, self.regulating], self.own.price[period, self.regulating]
        return regulation_prices(sales, own, by_product)


def scheduled(product: Product) -> Product:
    """The same product a day ahead."""
    return Product(SCHEDULED_IN.get(product.market, product.market), product.location)


def steadiness(rules: Rules) -> float:
    """A price on regulating that outweighs any cost but that of shedding firm load."""
    return 0.99 * rules.price_cap


def regulation_prices(sales: Floats, costs: Floats, offer: Floats) -> Floats:
    """Columns that trade take the offer's price. Others, such as regulation, keep their cost."""
    return np.where(sales.any(axis=0), offer @ sales, costs)


def _with_real_time_goals(
    offers: tuple[Offer, ...], periods: int, units: frozenset[str]
) -> Auction:
    """The owner's stores must end at their charge in real time, whatever their schedules do."""
    auction = Auction.of(offers, periods)
    structure = auction.structure
    ahead = structure.row_scenarios == NO_SCENARIO
    misses = structure.misses & (structure.column_scenarios < 0) & structure.columns_of(units)
    return auction.ignoring(structure.goals & ahead & structure.rows_of(units)).fixing(misses, 0.0)
