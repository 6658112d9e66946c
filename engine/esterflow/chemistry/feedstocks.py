"""The built-in feedstock profiles."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from esterflow.chemistry.esters import Ester


@cache
def _table() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("feedstocks.toml").read_text(encoding="utf-8"))


@cache
def feedstock_names() -> dict[str, str]:
    """Every accepted name, mapped to the feedstock's own."""
    return {alias: name for name, entry in _table().items() for alias in (name, *entry.get("aliases", ()))}


def feedstock_credits() -> dict[str, str]:
    return {name: entry["credit"] for name, entry in _table().items()}


def profile(name: str, alcohol: str) -> dict[Ester, float]:
    """Mass % of each ester in biodiesel from this feedstock."""
    return {Ester(alcohol, *map(int, acid[1:].split(":"))): share for acid, share in _table()[name]["profile"].items()}
