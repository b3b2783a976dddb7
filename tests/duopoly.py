"""Two generators and a flat load, small enough to clear by hand.

Acme has 100 MW at 10 and its rival 100 MW at 50. Load is 60 MW on the first day and 80 MW on the
second. As a price-taker Acme sets the price at 10; as a price-maker it lets the rival set it at 50.
"""

from pathlib import Path

DEMAND_MWH = 24 * (60 + 80)
PRICE_MAKER_PROFIT = (50 - 10) * DEMAND_MWH


def write_duopoly(folder: Path, settings: str = "") -> Path:
    folder.mkdir()
    forecast = [
        f"2030-01-0{day} {hour:02}:00,{load}\n"
        for day, load in ((1, 60), (2, 80))
        for hour in range(24)
    ]
    files = {
        "generators.csv": "name,owner,capacity_mw,cost,emissions_t_per_mwh\n"
        "cheap,acme,100,10,0.5\ndear,rival,100,50,1\n",
        "loads.csv": "name\ntown\n",
        "forecast.csv": "time,town\n" + "".join(forecast),
    }
    if settings:
        files["settings.yaml"] = settings
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder
