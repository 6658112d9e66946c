"""Names of fatty acids, as stems that take -ic or -ate."""

import re

# (carbons, double bonds)
TRIVIAL = {
    "capro": (6, 0),
    "enanth": (7, 0),
    "capryl": (8, 0),
    "pelargon": (9, 0),
    "capr": (10, 0),
    "undecyl": (11, 0),
    "undecylen": (11, 1),
    "laur": (12, 0),
    "tridecyl": (13, 0),
    "myrist": (14, 0),
    "myristole": (14, 1),
    "pentadecyl": (15, 0),
    "palmit": (16, 0),
    "palmitole": (16, 1),
    "palmitelaid": (16, 1),
    "margar": (17, 0),
    "margarole": (17, 1),
    "stear": (18, 0),
    "ole": (18, 1),
    "elaid": (18, 1),
    "vaccen": (18, 1),
    "petroselin": (18, 1),
    "linole": (18, 2),
    "linolelaid": (18, 2),
    "linolen": (18, 3),
    "stearidon": (18, 4),
    "arachid": (20, 0),
    "gadole": (20, 1),
    "gondo": (20, 1),
    "arachidon": (20, 4),
    "behen": (22, 0),
    "eruc": (22, 1),
    "lignocer": (24, 0),
    "nervon": (24, 1),
}
TRANS = {"palmitelaid", "elaid", "linolelaid"}
ABBREVIATIONS = {"ala": (18, 3), "gla": (18, 3), "epa": (20, 5), "dpa": (22, 5), "dha": (22, 6)}

_CHAINS = (
    *("hex", "hept", "oct", "non", "dec", "undec", "dodec", "tridec", "tetradec", "pentadec", "hexadec"),
    *("heptadec", "octadec", "nonadec", "eicos", "heneicos", "docos", "tricos", "tetracos"),
)
_BONDS = ("ano", "eno", "adieno", "atrieno", "atetraeno", "apentaeno", "ahexaeno")
SYSTEMATIC = {
    spelling + bonds: (carbons, count)
    for carbons, chain in enumerate(_CHAINS, start=6)
    for spelling in {chain, chain.replace("eicos", "icos")}
    for count, bonds in enumerate(_BONDS)
}

_NAME = re.compile(r"([a-z]+?)(?:ic|ate)")


def stem_of(word: str) -> str:
    match = _NAME.fullmatch(word)
    return match[1] if match else ""


def acid_named(word: str) -> tuple[int, int] | None:
    """The carbons and double bonds of `oleic`, `oleate`, `octadecenoic` or `dha`."""
    stem = stem_of(word)
    return TRIVIAL.get(stem) or SYSTEMATIC.get(stem) or ABBREVIATIONS.get(word)
