"""Green certificates: loads buy them or buy out, and renewables sell what they earn."""

from __future__ import annotations

import numpy as np

from sim.audit.banks import Bank
from sim.audit.day import CERTIFICATE, SYSTEM, TOTAL, Day, names, summed
from sim.audit.money import payments_match, same_money


def loads_meet_their_obligation(day: Day) -> None:
    system, rules = day.system, day.settings.markets.certificates
    sold, loads = day.side_awards[CERTIFICATE], day.trading(names(system.loads))
    owed, most = np.zeros((2, *sold.shape))
    owed[:, loads] = rules.share * np.maximum(day.series(system.forecast, names(system.loads)), 0)
    price, fines = np.zeros((len(day.times), 1)), np.zeros_like(sold)
    fines[:, loads] = -rules.penalty * (owed + sold)[:, loads] * day.hours
    if rules.share:
        price, sellers = day.prices_at(CERTIFICATE, [SYSTEM]), day.trading(names(system.renewables))
        most[:, sellers] = np.inf
        # What renewables pay at midnight is checked against their banks.
        fines[-1, sellers] = day.side_ledger["certificate_penalty"][-1, sellers]
    day.within("certificate award", day.traders, sold, -owed, most)
    day.equal("the sum of certificates sold", TOTAL, summed(sold), 0)
    payments_match(day, CERTIFICATE, price * sold * day.hours)
    payments_match(day, "certificate_penalty", fines)


def banks_add_up(day: Day) -> None:
    plants, rules = day.system.renewables, day.settings.markets.certificates
    if not rules.share:
        return
    bank, sellers = Bank(day, CERTIFICATE, day.system.owners), day.trading(names(plants))
    now = bank.today
    bank.equal("granted", bank.by_owner(plants, day.output[:, day.columns(plants)] * day.hours))
    sold = day.side_awards[CERTIFICATE][:, sellers] * day.hours
    bank.equal("bought", -bank.by_owner(plants, sold))
    gained = now["granted"] + now["bought"] + now["short"] - now["lapsed"]
    bank.equal("balance", bank.yesterday["balance"] + gained)
    bank.within("balance", 0, 0 if rules.expiry_days == 0 else np.inf)
    bank.within("lapsed", 0, 0 if rules.expiry_days is None else np.inf)
    bank.within("short", 0, np.inf)
    fines = bank.by_owner(plants, day.side_ledger["certificate_penalty"][:, sellers])
    same_money(day, "the day's buy-out", bank.owners, fines, -rules.penalty * now["short"])
