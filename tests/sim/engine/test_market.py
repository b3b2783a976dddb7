"""A market needs nothing but its own class and a place in the list."""

import numpy as np
import pytest
from systems import generator, system

import sim.model
from sim.engine.accounts import Parties
from sim.engine.clock import EVE, Appointment
from sim.engine.market import Market
from sim.markets import open_markets
from sim.settings import Settings


class RisingLevy(Market):
    """Charges plants a levy on each MWh, which goes up by 1 at a hearing every morning."""

    name, rate = "levy", 0.0

    def appointments(self, day):
        yield Appointment(EVE + 6, lambda: setattr(self, "rate", self.rate + 1))

    def settle(self, accounts):
        plants = accounts.system.generators
        mwh = np.column_stack([accounts.delivery.mwh(plant.name) for plant in plants])
        accounts.publish(self.name, {"system": np.full(accounts.periods, self.rate)})
        accounts.pay(self.name, Parties.of(plants), -self.rate * mwh, payer=self.name)

    def state(self):
        return {"rate": self.rate}

    def restore(self, state, days_done):
        self.rate = state["rate"]


def test_a_listed_market_is_held_settled_and_checkpointed(monkeypatch):
    monkeypatch.setattr(sim.model, "open_markets", lambda w: [*open_markets(w), RisingLevy(w)])
    grid = system([generator("coal", 100, 10)], {"town": [50] * 48})
    first, resumed = (sim.model.MarketModel(grid, Settings(), "price_taker") for _ in range(2))
    first.step()
    resumed.restore(first.snapshot())
    resumed.step()
    levy = resumed.tables["ledger"].query("item == 'levy'").groupby("owner").amount.sum()
    assert dict(levy) == pytest.approx({"coal": -2 * 50 * 24, "system_operator": 2 * 50 * 24})
    assert set(resumed.tables["prices"].query("market == 'levy'").price) == {2}
