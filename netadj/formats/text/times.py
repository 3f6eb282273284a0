"""Dates and times as people spell them, to UTC. What could mean two things is refused."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from dataclasses import replace
from functools import lru_cache

import numpy as np

from netadj.core import arrays, clock
from netadj.core.arrays import Array, Texts, Times
from netadj.core.clock import NO_TIME, TIME_TYPE
from netadj.formats.text.cells import Cells, objects
from netadj.formats.text.zones import WINTER_TIMES, parse_zone, to_utc
from netadj.messages import SettingsError

_MONTHS = (
    "jan", "feb", "mar", "apr", "may maj mai", "jun", "jul", "aug", "sep sze", "oct okt", "nov", "dec dez",
)  # fmt: skip
_MONTH_NUMBER = {name: number for number, names in enumerate(_MONTHS, start=1) for name in names.split()}
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_ISO_LINES = re.compile(r"(?:\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,3})?+)?+Z?+\n)*+", re.ASCII)
_CLOCK = re.compile(
    r"(?<![\d:+])(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?![\d:])\s*(?:([AaPp])\.?[Mm]\b\.?)?", re.ASCII
)
_COMPACT = re.compile(r"(\d{8})[T _]?(\d\d)(\d\d)(\d\d)?(\D.*)?", re.ASCII)
_SERIAL = re.compile(r"(\d{5}|0)(?:[.,](\d+))?", re.ASCII)
_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)
_NOT_A_DATE = "is not a date and time that netadj knows. Write it as 2021-04-03T09:30:00Z."
EARLIEST, LATEST = np.datetime64("1900-01-02"), np.datetime64("2200-01-01")


@lru_cache(maxsize=2**17)
def _split(text: str) -> tuple[str, float, str]:
    """Split a cell into its date, its time of day in milliseconds (NaN if none) and its zone."""
    text = text.strip().lstrip("'")
    if serial := _SERIAL.fullmatch(text):
        day = "" if serial[1] == "0" else (_SPREADSHEET_EPOCH + dt.timedelta(int(serial[1]))).isoformat()
        return day, 1000.0 * round(float("0." + serial[2]) * 86400) if serial[2] else np.nan, ""
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5] or ''}"
    clock = _CLOCK.search(text)
    if not clock:
        return text, np.nan, ""
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > (12 if clock[4] else 24) or minute > 59 or second >= 61 or (hour == 24 and minute + second > 0):
        raise ValueError("is no time of day. Write it as 09:30:00.")
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4] in "Pp")
    day, zone = text[: clock.start()].removesuffix("T").strip(" ,@"), text[clock.end() :].strip()
    if year := re.fullmatch(r"(?:(\w+) )?(\d{4})", zone):
        day, zone = f"{day} {year[2]}", year[1] or ""
    return day, round(1000 * (3600 * hour + 60 * minute + second)), zone


@lru_cache(maxsize=2**16)
def _readings_of_date(text: str) -> dict[str, dt.date]:
    """Return the dates that a text can mean, by the order of its parts; under '' if it shows its order."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    words = [word[:3] for word in re.findall(r"[a-z]{3,}", plain) if word[:3] not in _WEEKDAYS]
    parts = re.findall(r"\d+", plain)
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    orders = {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"}
    if len(words) == 1 and words[0] in _MONTH_NUMBER and len(parts) == 2:
        parts.insert(1, str(_MONTH_NUMBER[words[0]]))
        orders = {"": "ymd" if len(parts[0]) == 4 else "dmy"}
    elif re.search("[a-z]", plain) or len(parts) != 3:
        raise ValueError(_NOT_A_DATE)
    elif len(parts[0]) == 4:
        orders = {"": "ymd"}
    dates = {}
    for key, order in orders.items():
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
            century = 0 if len(year) == 4 else 1900 if int(year) >= 50 else 2000
            try:
                dates[key] = dt.date(century + int(year), int(month), int(day))
            except ValueError:
                continue
    if not dates:
        raise ValueError("is not a day of the calendar. Write it as 2021-04-03.")
    return dates


def _order_of_dates(cells: Cells, codes: Array, meanings: list[dict[str, dt.date]], usual: str | None) -> str:
    """Decide between day first and month first for a whole column."""
    if cells.source.settings.date_order:
        return cells.source.settings.date_order
    open_dates = [(code, dates) for code, dates in enumerate(meanings) if dates and "" not in dates]
    fitting = [order for order in ("dmy", "mdy") if all(order in dates for _, dates in open_dates)]
    if not fitting:
        # The dates contradict each other. Follow the majority, so that the error names the odd one.
        return max(("dmy", "mdy"), key=lambda order: sum(order in dates for _, dates in open_dates))
    doubtful = [code for code, dates in open_dates if len(fitting) == 2 and dates["dmy"] != dates["mdy"]]
    if not doubtful:
        return fitting[0]
    row = arrays.first(codes == doubtful[0])
    if "." in cells.values[row]:
        return "dmy"
    remedy = "Say which with --date-order dmy or --date-order mdy."
    if usual is None:
        raise cells.error(row, f"is ambiguous: no date in the file shows whether day or month comes first. {remedy}")
    doubt = cells.error(row, f"is ambiguous, and is read in this format's usual order, {usual}. {remedy}")
    cells.source.messages.warn(doubt.text, doubt.file, doubt.line)
    return usual


def _days(cells: Cells, usual_order: str | None) -> Times:
    codes, meanings = cells.each_distinct(lambda text: _readings_of_date(text) if text else {})
    order = _order_of_dates(cells, codes, meanings, usual_order)
    days = [dates.get("", dates.get(order)) for dates in meanings]
    for code, (day, dates) in enumerate(zip(days, meanings, strict=True)):
        if dates and day is None:
            raise cells.error(
                arrays.first(codes == code),
                f"does not fit the order {order}. Spell all dates of a file alike, or set --date-order.",
            )
    return np.array(days, dtype=TIME_TYPE)[codes]


def _parts(cells: Cells) -> tuple[Texts, Array, Texts]:
    codes, parts = cells.each_distinct(_split)
    days, clocks, zones = (objects([part[index] for part in parts])[codes] for index in range(3))
    return days, clocks.astype(float), zones


def _plain_iso(cells: Cells) -> tuple[Times, Texts] | None:
    """Convert all at once, if every cell is ISO 8601, and all or none of them end in Z."""
    joined = "\n".join([*cells.values.tolist(), ""])
    marked = joined.count("Z")
    if marked not in (0, len(cells.values)) or not _ISO_LINES.fullmatch(joined):
        return None
    try:
        local = np.array(joined.replace("Z", "").split("\n")[:-1], dtype=TIME_TYPE)
    except ValueError:
        return None
    return local, arrays.repeated("Z" if marked else "", len(local))


def clock_times(
    time: Cells, date: Cells | None = None, *, usual_order: str | None = None, need_clock: bool = True
) -> tuple[Times, Texts]:
    """Return the times as the clock showed them, NaT for an empty cell, and the zone that each names."""
    if date is None and (plain := _plain_iso(time)):
        local, zones = plain
    else:
        days, clocks, zones = _parts(time)
        if date is not None:
            if (unread := np.isnan(clocks) & (days != "")).any():
                raise time.error(arrays.first(unread), "is no time of day. Write it as 09:30:00.")
            days = np.where((days == "") | (days < "1901") & (days > "1899"), _parts(date)[0], days)
        if (undated := (days == "") & np.isfinite(clocks)).any():
            raise time.error(arrays.first(undated), "has no date. Add the date to it, or in a column named date.")
        local = _days(replace(date or time, values=days), usual_order)
        if need_clock and (bare := np.isnan(clocks) & ~np.isnat(local)).any():
            raise time.error(arrays.first(bare), "has no time of day, which the tide and the drift need. Add it.")
        zones[np.isnan(clocks)] = "Z"
        local = local + np.nan_to_num(clocks).astype("timedelta64[ms]")
    if (outside := (local < EARLIEST) | (local >= LATEST)).any():
        raise (date or time).error(arrays.first(outside), "is not between 1900 and 2200. Check the year.")
    return local, zones


def _default_zone(cells: Cells, said_local: bool) -> str:
    source, zone = cells.source, cells.source.settings.timezone
    if zone is None:
        remedy = "give the zone with --timezone, as --timezone Europe/Budapest or --timezone UTC"
        if said_local:
            raise source.error(f"the times are local, but no zone is named: {remedy}.", int(cells.lines[0]))
        source.messages.warn(f"the times name no zone and are taken as UTC. To settle it, {remedy}.", source.name)
        return "Z"
    try:
        parse_zone(zone)
    except ValueError as problem:
        raise SettingsError(f"--timezone {problem}") from None
    if zone.upper() in WINTER_TIMES:
        source.messages.note(f"{zone} is a fixed offset. For summer time too, name a place, as Europe/Budapest.")
    return zone


def utc_times(cells: Cells, local: Times, zones: Texts, *, said_local: bool = False) -> Times:
    """Convert clock times to UTC by their zones; for those without one, by the ``timezone`` setting."""
    if (unnamed := (zones == "") & ~np.isnat(local)).any():
        zones = np.where(unnamed, _default_zone(cells, said_local), zones).astype(object)
    named = replace(cells, values=zones, label="the time zone")
    codes, distinct = named.each_distinct(lambda text: parse_zone(text or "Z"))
    utc = np.full(len(local), NO_TIME)
    for code, zone in enumerate(distinct):
        utc[codes == code] = to_utc(local[codes == code], zone)
    if (lost := np.isnat(utc) & ~np.isnat(local)).any():
        raise cells.error(
            arrays.first(lost), "falls in the hour when summer time begins or ends. Add its offset, as +02:00."
        )
    return utc


def meter_times(time: Cells, date: Cells, *, usual_order: str | None = None) -> Times:
    """Return the times of a meter whose clock runs in UTC, unless a cell says otherwise."""
    local, zones = clock_times(time, date, usual_order=usual_order)
    date.require(np.isnat(local))
    zones[zones == ""] = "Z"
    return utc_times(time, local, zones)


def past_midnight(local: Times, restarts: Array) -> Times:
    """Add a day each time the clock runs backwards, for times whose date is written only at the restarts."""
    wrapped = np.cumsum(np.append(False, np.diff(local) < -clock.HOUR) & ~restarts)
    days: Times = local + (wrapped - np.maximum.accumulate(np.where(restarts, wrapped, 0))) * clock.DAY
    return days


def parse_epoch(text: str) -> np.datetime64:
    """Return the time that a date or a decimal year such as 1995.5 means."""
    try:
        if re.fullmatch(r"\d{4}(\.\d*)?", text):
            year = int(float(text))
            start, end = (np.datetime64(f"{number:04d}", "ms") for number in (year, year + 1))
            within: np.datetime64 = start + (end - start) * (float(text) - year)
            return within
        moment = dt.datetime.fromisoformat(text)
    except ValueError:
        raise SettingsError(f"the epoch '{text}' is neither a date (1995-07-01) nor a year (1995.5).") from None
    return np.datetime64(moment.astimezone(dt.UTC).replace(tzinfo=None) if moment.tzinfo else moment, "ms")
