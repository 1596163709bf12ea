"""The parts of one date or period label. Their order is settled later, for a whole column."""

import re
import unicodedata
from typing import NamedTuple

_MONTHS = """
january januar janvier enero gennaio janeiro januari janv ene gen
february februar fevrier febrero febbraio fevereiro februari febr fevr fev
march marz maerz mars marzo marco maart mrz mrt
april avril abril aprile avr abr
may mai mayo maggio maio mei mag
june juni juin junio giugno junho giu
july juli juillet julio luglio julho juil lug
august aout agosto augustus ago
september septembre septiembre settembre setembro sept set
october oktober octobre octubre ottobre outubro okt ott out
november novembre noviembre novembro
december dezember decembre diciembre dicembre dezembro dez dic
"""
MONTHS = {
    name: number
    for number, names in enumerate(map(str.split, _MONTHS.strip().split("\n")), 1)
    for name in (names[0][:3], *names)
}
_NOISE = re.compile(
    r"(?:(?<=\d)t|,? )\d\d?:\d\d.*$"  # a time of day
    r"|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? "
    r"|^(?:w/[ec]|week (?:of|ending)) | ?\([a-z]\)$|\*+$"
    r"|(?<=\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d$"  # the end of a pandas week
    r"|(?<=\d)(?:st|nd|rd|th)\b"
)
_ALLOWED = set("abcdefghijklmnopqrstuvwxyz0123456789-/.,_' 年月日")
_UNITS = {"q": "quarter", "qtr": "quarter", "quarter": "quarter", "m": "month", "month": "month"}
_UNITS |= dict.fromkeys(("w", "wk", "week", "kw", "cw"), "week")
_UNITS |= dict.fromkeys(("d", "day", "p", "period", "t", "y", "year", "fy"), "period")


class Label(NamedTuple):
    form: str
    """With a year: date, quarter, week or month. Without one: count, or a month's name."""
    parts: tuple[str, ...]
    """Digits, or a month's name. With a unit, the year comes first."""


def parse_label(text: str) -> Label | None:
    if len(text) > 60:
        return None
    if not text.isascii():
        text = "".join(
            c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
        )
    text = _NOISE.sub("", text.lower())
    if not set(text) <= _ALLOWED:
        return None
    parts = re.findall(r"[a-z]+|\d+", text)
    digits = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    if len(words) > 1 and words[0] == "fy":
        words = words[1:]
        parts = [part for part in parts if part != "fy"]
    if len(words) > 1 or any(len(part) > 4 for part in digits):
        return None
    if words and words[0] in _UNITS:
        return _with_unit(parts, digits, words[0])
    if words and words[0] not in MONTHS:
        return None
    if len(parts) == 1:
        return Label("name", tuple(parts)) if words else None
    lengths = sorted(map(len, digits))
    plausible = 2 <= len(parts) <= 3 and 3 not in lengths and lengths.count(4) < 2
    years = all("1800" <= part <= "2999" for part in digits if len(part) == 4)
    return Label("date", tuple(parts)) if plausible and years else None


def _with_unit(parts: list[str], digits: list[str], word: str) -> Label | None:
    if len(digits) == 1 and parts[0] == word:
        return Label("count", tuple(digits))
    if len(digits) != 2 or _UNITS[word] == "period":
        return None
    first, second = digits
    year_first = len(first) == 4 or (parts[1] == word and len(first) == 2 and len(second) < 4)
    year, number = (first, second) if year_first else (second, first)
    most = {"quarter": 4, "month": 12, "week": 53}[_UNITS[word]]
    fits = len(year) in (2, 4) and 1 <= int(number) <= most
    return Label(_UNITS[word], (year, number)) if fits else None
