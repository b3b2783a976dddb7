"""The first study case of an ASSUME scenario folder, and the files that it names."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from sim.errors import InputError
from sim.inputs.files.dates import read_stamps
from sim.inputs.files.plain_yaml import MOST_BYTES, check_expansion
from sim.inputs.files.raw import RawTable, header_key
from sim.inputs.importers.frames import read_columns_of_numbers, read_named_rows, warn_of
from sim.inputs.limits import PERIODS, refuse_above
from sim.inputs.problems import Problems, some_of, warn
from sim.inputs.tables.periods import MINUTE, Periods, to_steps
from sim.settings import Reading
from sim.spelling import suggestion

TEXT = ("unit_operator", "fuel_type", "technology")
_HOUR = 60 * MINUTE


class Study:
    """Its keys may rename a file or (with null) switch it off."""

    def __init__(self, folder: Path, reading: Reading) -> None:
        file = folder / "config.yaml"
        refuse_above(MOST_BYTES, file.stat().st_size, file.name, "bytes", "Shorten it.")
        check_expansion(text := file.read_bytes(), file.name)
        self.config: dict[str, Any]
        (name, self.config), *others = yaml.safe_load(text).items()
        if others:
            rest = some_of([str(other) for other, _ in others])
            advice = f"To read another ({rest}), put it first."
            warn("config.yaml", f"the study case {name} is read. {advice}")
        self._folder, self._reading = folder, reading
        step = pd.Timedelta(self._text("time_step"))
        start, end = (pd.Timestamp(self._text(key)) for key in ("start_date", "end_date"))
        if not 0 < (end - start) / min(step, _HOUR) <= PERIODS:
            raise ValueError(f"its dates must span 1 to {PERIODS:,} time steps")
        steps = pd.date_range(start, end, freq=step, inclusive="left")
        self._steps = Periods(steps, step // MINUTE)
        self._times = pd.date_range(start, end, freq=min(step, _HOUR), inclusive="left")

    def _text(self, key: str) -> str:
        if isinstance(self.config[key], list | dict):
            raise ValueError(f"{key} must be a single value")
        return str(self.config[key])

    def file(self, name: str) -> Path | None:
        chosen = self.config.get(name, f"{name}.csv")
        if chosen is None or (name not in self.config and not (self._folder / chosen).is_file()):
            return None
        if Path(chosen).is_absolute() or ".." in Path(chosen).parts:
            raise InputError(f"config.yaml: {name} lies outside the folder. Move the file into it.")
        return self._folder / str(chosen)

    def units(self, name: str, known: set[str]) -> pd.DataFrame:
        if not (file := self.file(name)):
            return pd.DataFrame(columns=list(TEXT))
        units = read_named_rows(file, self._reading, TEXT)
        bidding = [header for header in units.columns if header.startswith("bidding_")]
        if unused := sorted(set(units.columns) - known - set(bidding)):
            warn(file.name, f"not represented are the columns {some_of(unused, len(unused))}.")
        naive = units[bidding].map(lambda strategy: pd.isna(strategy) or "naive" in str(strategy))
        what = "bidding strategies are not represented, so these bid their costs"
        warn_of(file.name, what, ~naive.all(axis="columns"))
        market = next(iter(self.config["markets_config"]))
        if (header := header_key(f"bidding_{market}")) in units:
            warn_of(file.name, f"these have no strategy in {market}, but bid", units[header].isna())
        return units

    def series(
        self, name: str, wanted: Collection[str], *, required: bool = False, spare: bool = False
    ) -> pd.DataFrame:
        """Those of the `wanted` columns that it has. Others give a warning, unless `spare`."""
        if not (file := self.file(name)):
            if required and len(wanted):
                raise InputError(f"{name}.csv: this file is missing. Add it to {self._folder}.")
            return pd.DataFrame(index=self._times)
        times, values = read_columns_of_numbers(file, self._reading)
        alike = {header_key(each): each for each in wanted if each not in values}
        values = values.rename(columns=lambda header: alike.get(header_key(header), header))
        for header in () if spare else values.columns.difference(list(wanted)):
            hint = suggestion(header, wanted)
            warn(f"{file.name}, column {header}", f"unknown column, not used.{hint}")
        if required and (absent := [each for each in wanted if each not in values]):
            raise InputError(f"{file.name}: it has no column for {some_of(absent)}. Add one.")
        values = values.loc[:, values.columns.isin(list(wanted))]
        if len(values) == 1:
            return pd.DataFrame(values.iloc[0].to_dict(), self._times)
        return self._fitted(times, values).reindex(self._times, method="ffill")

    def _fitted(self, times: RawTable, values: pd.DataFrame) -> pd.DataFrame:
        problems = Problems()
        stamps = read_stamps(times, problems)
        problems.raise_any()
        assert stamps is not None
        if stamps["offset"].notna().any():
            raise InputError(f"{times.source}: ASSUME's times have no UTC offset. Remove them.")
        clock = pd.DatetimeIndex(stamps["wall"])
        steps = to_steps(values, clock, times, problems, lone_minutes=60, may_skip_days=False)
        problems.raise_any()
        assert steps is not None
        fitted = self._steps.fit(steps)
        for header in fitted.columns[fitted.isna().any()]:
            lacking = self._steps.spans(fitted[header].isna())
            problems.add(f"{times.source}, column {header}", f"it lacks {lacking}. Add the values.")
        problems.raise_any()
        return fitted
