"""Carbon: the charge at a fixed price, or the allowances under a cap."""

from __future__ import annotations

import numpy as np

from sim.audit.banks import Bank
from sim.audit.day import CARBON, SYSTEM, TOTAL, Array, Day, field, names, summed
from sim.audit.money import payments_match
from sim.system import OPERATOR


def fixed_price_is_paid(day: Day) -> None:
    rules = day.settings.markets.carbon
    if rules.cap_t_per_day is not None:
        return
    series = day.system.carbon_prices
    price = rules.price if series is None else day.series(series, ["price"])
    if np.any(price):
        day.equal("carbon price", TOTAL, day.prices_at(CARBON, [SYSTEM]), price)
    plants = day.trading(names(day.system.generators))
    for item, tonnes in ((CARBON, -_emitted(day)), ("free_allowances", _free(day))):
        due = np.zeros_like(day.side_ledger[item])
        due[:, plants] = price * tonnes
        payments_match(day, item, due)
    payments_match(day, "carbon_penalty", np.zeros_like(due))


def allowances_add_up(day: Day) -> None:
    rules, plants = day.settings.markets.carbon, day.system.generators
    cap = rules.cap_t_per_day
    if cap is None:
        return
    bank = Bank(day, CARBON, [*day.system.owners, OPERATOR])
    now, before = bank.today, bank.yesterday
    granted = bank.by_owner(plants, _free(day))
    if granted.sum() > cap:
        granted *= cap / granted.sum()
    granted[0, -1] = cap - granted.sum()
    bank.equal("granted", granted)
    day.equal("the sum of allowances bought", TOTAL, summed(now["bought"]), 0)

    gained = now["granted"] + now["bought"] - now["used"] - now["lapsed"]
    bank.equal("balance", before["balance"] + gained)
    emitted = bank.by_owner(plants, _emitted(day))
    bank.equal("owed", before["owed"] + emitted - now["used"] - now["short"])
    for column in ("balance", "lapsed", "short"):
        bank.within(column, 0, np.inf)
    closes = day.is_last or (day.number + 1) % rules.period_days == 0
    for column in ("owed",) if closes else ("used", "lapsed", "short"):
        bank.equal(column, 0)
    _allowances_are_paid_for(day, bank)


def _allowances_are_paid_for(day: Day, bank: Bank) -> None:
    rules, owners = day.settings.markets.carbon, day.trading(bank.owners)
    price = day.prices_at(CARBON, [SYSTEM])
    day.within("carbon price", TOTAL, price, rules.floor, rules.penalty)
    sold, fines = np.zeros((2, len(day.times), len(day.traders)))
    sold[0, owners] = -bank.today["bought"][0]
    fines[-1, owners] = -rules.penalty * bank.today["short"][0]
    day.equal("carbon award", day.traders, day.side_awards[CARBON], sold)
    payments_match(day, CARBON, price * sold)
    payments_match(day, "carbon_penalty", fines)
    payments_match(day, "free_allowances", 0 * fines)


def _emitted(day: Day) -> Array:
    plants = day.system.generators
    generated = np.maximum(day.output[:, day.columns(plants)], 0)
    return generated * field(plants, "emissions_t_per_mwh") * day.hours


def _free(day: Day) -> Array:
    """Tonnes by period and generator."""
    system = day.system
    load = summed(day.series(system.forecast, names(system.loads)))
    net = np.maximum(load - summed(day.series(system.forecast, names(system.renewables))), 0)
    factors = np.maximum(field(system.generators, "emissions_t_per_mwh"), 0)
    free = day.settings.markets.carbon.free_t_per_mwh * net * day.hours
    return np.asarray(free * factors / (factors.sum() or 1))
