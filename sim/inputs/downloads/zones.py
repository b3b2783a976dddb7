"""The names that files and people give to time zones."""

import datetime as dt
import re
import zoneinfo

from sim.spelling import suggestion

_FIXED = r"(?:UTC|GMT)? ?([+-])([01]?\d)(?::?([0-5]\d))?"
_WITH_SUMMER_TIME = {
    **dict.fromkeys(("CET/CEST", "MEZ/MESZ", "CET", "MEZ"), "Europe/Brussels"),
    **dict.fromkeys(("EET/EEST", "EET"), "Europe/Athens"),
    **dict.fromkeys(("WET/WEST", "WET"), "Europe/Lisbon"),
    "GMT/BST": "Europe/London",
    **dict.fromkeys(("EST/EDT", "EPT"), "America/New_York"),
    **dict.fromkeys(("CST/CDT", "CPT"), "America/Chicago"),
    **dict.fromkeys(("MST/MDT", "MPT"), "America/Denver"),
    **dict.fromkeys(("PST/PDT", "PPT"), "America/Los_Angeles"),
}
# CST and IST are left out, as each stands for several offsets.
_ABBREVIATIONS_BY_OFFSET_H = {
    -8: "PST",
    -7: "MST PDT",
    -6: "MDT",
    -5: "EST CDT",
    -4: "EDT",
    0: "UTC GMT WET",
    1: "CET MEZ BST WEST",
    2: "EET CEST MESZ",
    3: "EEST",
    8: "AWST",
    9: "JST",
    10: "AEST",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_OFFSET_HOURS = {
    name: hours for hours, names in _ABBREVIATIONS_BY_OFFSET_H.items() for name in names.split()
}


def read_zone(text: str) -> dt.tzinfo:
    """An IANA zone, an abbreviation or a fixed offset. Raises `ValueError` for anything else."""
    if (zone := abbreviated_zone(text.upper())) is not None:
        return zone
    try:
        return zoneinfo.ZoneInfo(text)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"unknown zone {text!r}. Give an IANA name, such as Europe/Berlin, or an offset, such "
            "as UTC+10." + suggestion(text, zoneinfo.available_timezones())
        ) from None


def abbreviated_zone(name: str) -> dt.tzinfo | None:
    if name in _WITH_SUMMER_TIME:
        return zoneinfo.ZoneInfo(_WITH_SUMMER_TIME[name])
    if name in _OFFSET_HOURS:
        return dt.timezone(dt.timedelta(hours=_OFFSET_HOURS[name]))
    if fixed := re.fullmatch(_FIXED, name):
        offset = dt.timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return dt.timezone(-offset if fixed[1] == "-" else offset)
    return None


def zone_name_in(header: str) -> str:
    """`CET/CEST` in `MTU (CET/CEST)`, `UTC` in `HourUTC`, or nothing."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).upper()
    if fixed := re.search(rf"(?=UTC|GMT){_FIXED}", spaced):
        return fixed[0]
    names = re.findall(r"[A-Z]+/[A-Z]+", spaced) + re.findall(r"[A-Z]+", spaced)
    return next((name for name in names if abbreviated_zone(name) is not None), "")


def offset_of(abbreviation: str, zone: dt.tzinfo | None, year: int) -> dt.timedelta | None:
    """The UTC offset that `PDT` and its like stand for. The file's zone has the first say."""
    for month in (1, 7):
        time = dt.datetime(year, month, 15, tzinfo=zone)
        if time.tzname() == abbreviation:
            return time.utcoffset()
    hours = _OFFSET_HOURS.get(abbreviation)
    return None if hours is None else dt.timedelta(hours=hours)
