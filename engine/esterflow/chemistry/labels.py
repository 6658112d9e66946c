"""Reading the labels that chromatography reports and people give to esters and feedstocks.

A label is accepted only when every word in it is accounted for, so `C18:1 sd` is not oleate.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

from esterflow.chemistry import acids
from esterflow.chemistry.feedstocks import feedstock_names
from esterflow.errors import EsterflowError, nearest

MAX_LABEL = 200

_MOLE_UNIT = re.compile(r"(?<![a-z])mol(?:e|ar)?[ ._-]*(?:%|pct|percent|frac(?:tion)?)|%[ _]*mol(?:e|ar)?\b")
_UNIT = re.compile(
    r"(?<![a-z])(?:g ?/ ?100 ?g|[mw] ?/ ?[mw]|wt|weight|mass|area|pct|percent|frac(?:tion)?|by)(?![a-z])|%"
)
_ALCOHOLS = {"methyl": "methyl", "fame": "methyl", "me": "methyl", "ethyl": "ethyl", "faee": "ethyl", "ee": "ethyl"}
_FILLER = {"acid", "ester", "esters", "oil", "biodiesel"}
_HYDROXY = re.compile(r"ricin|lesquerol|hydroxy|castor|(?<![a-z])oh(?![a-z])|\d[cn]?oh\b")
_SHORTHAND = re.compile(r"(?<![a-z\d])(?:c ?(\d{1,2}) ?[:_.-] ?|(\d{1,2}) ?[:_] ?)(\d{1,2})(?![\d:])")
# A spreadsheet takes 18:1 for a time of day, and 24:1 for one a day later.
_TIME = re.compile(r"(?:(1899-12-3[01]|1900-01-01|1 day,)[ t])?(\d{1,2}):0(\d)(?::00(?:\.0+)?)? ?([ap]m)?")
_ISOMER = re.compile(r"cis|trans|omega|delta|alpha|gamma|dihomo|all|[ωδ∆αγ]|[nwabg]|[ctze]{1,6}|[nw][ct]|\d{1,2}")
_TRANS = re.compile(r"trans|[nw]?[ctze]*[te][ctze]*")
_WORD = re.compile(r"[a-z]+|\d+|[^\s_()\[\],.;/'-]")
_ACID_LIKE = re.compile(r"(?<![a-z\d])c ?[\dlio]{1,2} ?[:;_.,/ -] ?[\dlio](?![a-z]{2})|\d[:;]\d|^c ?\d{2,3}$")


@dataclass(frozen=True)
class Label:
    """An acid or a feedstock, with whatever else the text said."""

    acid: tuple[int, int] | None = None
    feedstock: str | None = None
    alcohol: str | None = None
    trans: bool = False
    by_mole: bool = False


def fold(text: str) -> str:
    """Text without differences of case, spacing, width or dash."""
    text = unicodedata.normalize("NFKC", text).casefold()
    return " ".join(re.sub("[\u2010-\u2015\u2212]", "-", re.sub("[\u200b\ufeff]", "", text)).split())


def without_unit(text: str) -> str:
    """Folded text without a unit of composition, such as `(wt %)`."""
    return _UNIT.sub(" ", _MOLE_UNIT.sub(" ", fold(text)))


def says_mole(text: str) -> bool:
    return bool(_MOLE_UNIT.search(fold(text)))


def words_of(text: str) -> list[str]:
    return _WORD.findall(text)


@lru_cache(maxsize=4096)
def parse_label(text: str) -> Label | None:
    """What `text` names, or None. Hydroxy esters and contradictions raise.

    >>> parse_label("Methyl oleate (C18:1n9c), %").acid
    (18, 1)
    """
    if len(text) > MAX_LABEL:
        return None
    plain = _undo_time(without_unit(text).strip())
    shorthand = _SHORTHAND.search(plain)
    words = words_of(plain.replace(shorthand[0], " ", 1) if shorthand else plain)
    alcohols = {_ALCOHOLS[word] for word in words if word in _ALCOHOLS}
    words = [word for word in words if word not in _ALCOHOLS and word not in _FILLER]
    if _HYDROXY.search(plain) and (shorthand or re.search("ricin|lesquerol|castor|(ic|ate)$", " ".join(words))):
        raise EsterflowError(f"{text!r} is a hydroxy ester (as in castor oil), which no model here covers")

    named = {acid for word in words if (acid := acids.acid_named(word))}
    if shorthand:
        named.add((int(shorthand[1] or shorthand[2]), int(shorthand[3])))
    rest = [word for word in words if not acids.acid_named(word)]
    feedstock = None if shorthand else _feedstock_keys().get(" ".join(words))
    if not feedstock and not (named and all(_ISOMER.fullmatch(word) for word in rest)):
        return None
    if shorthand and rest and all(word.isdigit() for word in rest):  # a position comes with n, Δ or cis
        return None
    if len(alcohols) > 1 or (len(named) > 1 and not feedstock):
        raise EsterflowError(f"{text!r} names two different esters")
    acid = None if feedstock else named.pop()
    trans = any(_TRANS.fullmatch(word) or acids.stem_of(word) in acids.TRANS for word in words)
    return Label(
        acid=acid,
        feedstock=feedstock,
        alcohol=alcohols.pop() if alcohols else None,
        trans=bool(acid and acid[1] and trans),
        by_mole=says_mole(text),
    )


def _undo_time(text: str) -> str:
    match = _TIME.fullmatch(text)
    if not match:
        return text
    day, hours, minutes, half = match[1], int(match[2]), match[3], match[4]
    if half:
        hours = hours % 12 + (12 if half == "pm" else 0)
    if hours == 0 or day in ("1900-01-01", "1 day,"):
        hours = hours % 24 + 24 if hours < 6 else hours
    return f"{hours}:{minutes}"


@cache
def _feedstock_keys() -> dict[str, str]:
    return {
        " ".join(word for word in words_of(fold(alias)) if word not in _FILLER): name
        for alias, name in feedstock_names().items()
    }


def resembled_label(text: str, cutoff: float = 0.8) -> str | None:
    """The label that `text` looks like a slip for, if any."""
    plain = without_unit(text[:MAX_LABEL]).strip()
    if match := _ACID_LIKE.search(plain):
        digits = re.sub(r"\D", "", plain[match.start() :].translate(str.maketrans("lio", "110")))
        if plain[match.start()].isdigit():
            digits = re.sub(r"\D", "", plain)
        split = 2 if digits[:1] in "12" else 1
        return f"C{digits[:split]}:{digits[split : split + 1] or 0}"
    words = [word for word in words_of(plain) if word not in _ALCOHOLS and word not in _FILLER]
    names = [*feedstock_names(), *(stem + ending for stem in acids.TRIVIAL for ending in ("ic", "ate"))]
    contained = next((word for word in words if word in names), None)
    return nearest(" ".join(words), names, cutoff) or contained
