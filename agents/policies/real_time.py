"""An owner that plans for scenarios, in the balancing market, offering anew in each period."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from agents.assets.outlook import Failure, Outlook
from agents.bilevel.choice import Choice, Slot
from agents.bilevel.exact.price_menus import prober
from agents.bilevel.menu import Piece
from agents.bilevel.problem import certain_objective, position_range, units_with_memory
from agents.bilevel.recourse import REGULATION_SHADE, Recourse, regulation_menu, taking_prices
from agents.bilevel.shading import shaded_values
from agents.bilevel.two_stage import regulation_prices, steadiness
from market_clearing.arrays import Floats
from market_clearing.auction import Auction
from market_clearing.balancing import BalancingMarket
from market_clearing.binaries import solve_mixed
from market_clearing.offers import Offer
from market_clearing.solver import Limits, Solver

_ARRAYS = ("price", "lower", "upper", "row_lower", "row_upper")


class RealTimeBidder:
    """Sees the period that is about to clear, and expects the scenario most like the day so far.

    `offers_under` gives the owner's true balancing offers for an outlook.
    """

    def __init__(
        self,
        recourse: Recourse,
        scenarios: Sequence[Outlook],
        actual: Outlook,
        offers_under: Callable[[Outlook], list[Offer]],
    ) -> None:
        self._recourse, self._rules, self._hours = recourse, actual.rules, actual.hours
        self.offers = offers_under(actual)
        self._own = Auction.of(self.offers, actual.periods)

        @cache
        def expected(scenario: int, failures: tuple[Failure, ...]) -> Auction:
            outlook = replace(actual, power_mw=scenarios[scenario].power_mw, failures=failures)
            return Auction.of(offers_under(outlook), actual.periods)

        self._expected, self._failures = expected, actual.failures
        errors = [
            np.sum([(each.power_mw[name] - mw) ** 2 for name, mw in actual.power_mw.items()], 0)
            for each in scenarios
        ]
        self._nearest = np.cumsum(errors, axis=1).argmin(axis=0)  # by period, from its past
        self._solver = Solver()

    def revise(self, market: BalancingMarket, revised: Auction) -> Auction:
        """`revised` with this owner's offers for the period in place of its true ones."""
        structure, period = revised.structure, market.period
        units = {offer.unit for offer in self.offers}
        columns, rows = structure.columns_of(units), structure.rows_of(units)
        past = market.outcome.clearing.values[:, columns]
        now = self._own.window(period, period + 1, past)
        now = now.ignoring(now.structure.goals)
        values = np.zeros_like(revised.price)

        bound = self._recourse.plan.offer_prices
        if bound is None:
            values[:, columns] = self._best(market, now, past)
            if self._recourse.price_taking:  # only its stores need a plan; the rest offer at cost
                stores = units_with_memory(self._own)
                columns, rows = structure.columns_of(stores), structure.rows_of(stores)
        elif np.isnan(bound[period]).any():
            steady = now.aiming(0.0, steadiness(self._rules))
            binary = np.pad(now.structure.binary, (0, steady.cost.size - now.price.size))
            held = solve_mixed(steady, binary, Solver(), Limits())
            values[:, columns] = held.values[: now.price.size]
        else:
            price = revised.price.copy()
            sales = now.structure.sales.toarray()
            price[0, columns] = regulation_prices(sales, now.price[0], bound[period])
            return replace(revised, price=price).ignoring(structure.goals & rows)
        return revised.fixing(columns, values).ignoring(rows)

    def _best(self, market: BalancingMarket, now: Auction, past: Floats) -> Floats:
        period, rules = market.period, self._rules
        scenario = int(self._nearest[period])
        products = np.arange(len(now.structure.products))
        given = -now.row_lower[:, products]
        least, most = (limit[0] for limit in position_range(now, given))

        upcoming = market.upcoming()
        structure, units = upcoming.structure, {offer.unit for offer in self.offers}
        traded = np.array([structure.products.index(each) for each in now.structure.products])
        rivals = upcoming.without(units, traded, given).programme
        probe = prober(rivals, traded, self._solver, Limits())
        menu = regulation_menu(probe, least, most)
        slots = [
            Slot(0, products, taking_prices(menu, probe) if self._recourse.price_taking else menu)
        ]

        own = now
        if now.structure.linking.any():
            known = tuple(each for each in self._failures if each.start <= period)
            own = self._expected(scenario, known).window(period, self._own.periods, past)
            first = self._own.window(period, period + 1, past)
            arrays = (np.vstack([getattr(first, a), getattr(own, a)[1:]]) for a in _ARRAYS)
            own = Auction(own.structure, *arrays)
            # What the menus do not cover can still be settled, at the worst price.
            far = np.abs(own.upper[:, own.structure.pools >= 0]).sum(axis=1).max() + given.max()
            corners = 2 * abs(far) * np.vstack([0 * least, np.eye(len(products))])
            worst = [Piece(0 * least + rules.price_cap, -corners * len(products))]
            worst.append(Piece(0 * least + rules.price_floor, corners * len(products)))
            later = self._recourse.menus[scenario][period + 1 :]
            slots += [Slot(t, products, [*menu, *worst]) for t, menu in enumerate(later, start=1)]

        choice = Choice(own, certain_objective(own), slots, self._recourse.goal_price / self._hours)
        limits, concave = Limits(gap=rules.mip_gap), self._recourse.price_taking
        values = choice.best_blend(limits, 1) if concave else choice.best(limits, 1).values
        return shaded_values(now, values[:1], REGULATION_SHADE)
