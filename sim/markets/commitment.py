"""Unit commitment: who is on, what that costs, and the uplift that makes up for it."""

from __future__ import annotations

from typing import Any

import numpy as np

from agents.assets.base import GENERATING
from agents.assets.commitment import COMMITMENT_COST
from market_clearing.arrays import Floats
from market_clearing.book import Outcome
from market_clearing.uplift import uplift_per_hour
from sim.engine.accounts import Accounts, Block, Parties
from sim.engine.market import Market
from sim.engine.setup import commitment_gap


class Commitment(Market):
    name = "commitment"

    def opens(self) -> bool:
        return bool(self.world.system.committed)

    def rules(self) -> dict[str, Any]:
        terms = self.world.settings.markets.day_ahead
        return {
            "commitment": True,
            "relaxed_prices": terms.pricing == "relaxed",
            "uplift": terms.uplift,
            "commitment_gap": commitment_gap(self.world.system, self.world.settings),
            "commitment_seconds": terms.time_limit_s,
        }

    def settle(self, accounts: Accounts) -> None:
        outcome, system, periods = accounts.day_ahead, accounts.system, accounts.periods
        committed = Parties.of(system.committed)

        def read(stage: Outcome, reading: str) -> Floats:
            return accounts.read(
                stage, (stage.offer_of[x].readings[reading] for x in committed.units)
            )

        stages = {"on": accounts.schedule, "scheduled_on": outcome}
        modes = {name: read(stage, GENERATING).round() for name, stage in stages.items()}
        accounts.add("commitment", Block({"unit": committed.units}, modes))
        costs = read(accounts.schedule, COMMITMENT_COST)
        accounts.bear(COMMITMENT_COST, committed, accounts.hours * costs)

        # Uplift is for the day as a whole, and is spread over its periods.
        rules, plants = accounts.outlook.rules, Parties.of(system.generators)
        due = np.array([uplift_per_hour(outcome, name, periods, rules) for name in plants.units])
        paid = np.tile(accounts.hours * due / periods, (periods, 1))
        accounts.pay("uplift", plants, paid)
        accounts.charge_loads("uplift_charge", paid.sum(axis=1))
