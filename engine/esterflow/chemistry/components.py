"""The things that a blend is made of: single esters, built-in feedstocks and users' own lots."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

from esterflow.chemistry.esters import Ester, check_alcohol
from esterflow.chemistry.feedstocks import profile
from esterflow.chemistry.labels import Label, parse_label, resembled_label
from esterflow.errors import EsterflowError, located, note, unknown

BASES = ("mass", "mole")
MAX_COMPONENTS = 1000

Lot: TypeAlias = Mapping[str, float] | str
Components: TypeAlias = str | Sequence[str] | Mapping[str, Lot]


@dataclass(frozen=True)
class Component:
    name: str
    esters: tuple[tuple[Ester, float], ...]
    """Mass fractions, which sum to 1."""
    feedstock: str | None = None
    """The built-in feedstock that this is, if any."""


def check_basis(basis: str) -> None:
    if basis not in BASES:
        raise unknown("basis", basis, BASES)


def _normalised(name: str, masses: Mapping[Ester, float], feedstock: str | None = None) -> Component:
    total = math.fsum(masses.values())
    return Component(name, tuple(sorted((e, mass / total) for e, mass in masses.items() if mass)), feedstock)


def from_label(text: str, basis: str, alcohol: str, name: str | None = None) -> Component:
    """The ester or built-in feedstock that `text` names. `alcohol` applies unless the text names one."""
    label = parse_label(text) if isinstance(text, str) else None
    if label is None:
        match = resembled_label(str(text), cutoff=0.6)
        hint = f"did you mean {match!r}?" if match else "write an ester as C18:1, or see `esterflow models`"
        raise EsterflowError(f"unknown ester or feedstock {text!r}; {hint}")
    if label.by_mole and basis != "mole":
        raise EsterflowError(f"{text!r} is given by mole, but the basis is mass; set the basis to mole")
    if label.trans:
        note(f"{text!r} is a trans isomer, and is taken as cis")
    return _built_in(name or text, label, label.alcohol or alcohol)


@lru_cache(maxsize=1024)  # `evaluate` resolves its labels on every call
def _built_in(name: str, label: Label, alcohol: str) -> Component:
    masses = {Ester(alcohol, *label.acid): 1.0} if label.acid else profile(str(label.feedstock), alcohol)
    return _normalised(name, masses, label.feedstock)


def from_lot(name: str, lot: Lot, basis: str, alcohol: str) -> Component:
    """A component from an analysis, `{label: amount}`. Isomers add up."""
    if isinstance(lot, str):
        return from_label(lot, basis, alcohol, name)
    masses: dict[Ester, float] = {}
    with located(f"lot {name!r}"):
        if not isinstance(lot, Mapping):
            raise EsterflowError(f"expected {{ester label: amount}}, not {lot!r}")
        for text, given in lot.items():
            esters = from_label(text, basis, alcohol).esters
            try:
                amount = float(given)
            except (TypeError, ValueError):
                amount = math.nan
            if not 0 <= amount < math.inf:
                raise EsterflowError(f"the amount of {text!r} must be a number of at least 0, not {given!r}")
            if basis == "mole":
                amount /= sum(share / ester.molar_mass for ester, share in esters)
            for ester, share in esters:
                masses[ester] = masses.get(ester, 0.0) + amount * share
        if not any(masses.values()):
            raise EsterflowError("it holds no esters")
    return _normalised(name, masses)


def resolve(components: Components | Sequence[Component], basis: str, alcohol: str) -> tuple[Component, ...]:
    """Components from any of the forms that `Engine` takes."""
    check_basis(basis)
    check_alcohol(alcohol)
    if isinstance(components, str):
        components = [components]
    if not hasattr(components, "__len__") or isinstance(components, set | frozenset):
        raise EsterflowError(f"components must be a list of labels or a mapping of lots, not {components!r}")
    if not 1 <= len(components) <= MAX_COMPONENTS:
        raise EsterflowError(f"a blend needs 1 to {MAX_COMPONENTS} components, not {len(components)}")
    if isinstance(components, Mapping):
        return tuple(from_lot(name, lot, basis, alcohol) for name, lot in components.items())
    return tuple(c if isinstance(c, Component) else from_label(c, basis, alcohol) for c in components)
