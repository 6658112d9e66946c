"""Options that several commands share."""

from typing import Annotated, Any

import typer


def option(*names: str, help: str, metavar: str | None = None, panel: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


_FILES, _LIMITS, _WORK = "Files", "Limits", "Where to run"

Model = Annotated[str, option("--model", "-m", metavar="NAME|FILE", help="A model's name, or a fitted model.")]
Properties = Annotated[str | None, option("--properties", "-p", metavar="A,B", help="What to compute, or all.")]
Basis = Annotated[str, option("--basis", metavar="mass|mole", help="The basis of the amounts that you give.")]
Alcohol = Annotated[str, option("--alcohol", metavar="methyl|ethyl", help="For labels that do not say.")]

Feedstocks = Annotated[
    str, typer.Argument(metavar="FEEDSTOCKS", help="A table of name, and optionally price, min, max and esters.")
]
Measurements = Annotated[list[str], typer.Argument(metavar="MEASUREMENTS...", help="Files or folders of measurements.")]
Step = Annotated[float, option("--step", metavar="FRACTION", help="The lattice's step in mass fraction.")]
MaxFeedstocks = Annotated[int | None, option("--max-feedstocks", metavar="K", help="The most in one blend.")]

Spec = Annotated[
    str | None, option("--spec", metavar="NAME|FILE", help="EN14214, D6751 or a spec file.", panel=_LIMITS)
]
Limits = Annotated[
    list[str] | None,
    option(
        "--limit",
        metavar="LIMIT",
        help='Such as "cfpp_C<=0" or "viscosity@80C,150MPa<=8mPa.s". May repeat.',
        panel=_LIMITS,
    ),
]
Margin = Annotated[bool, option("--margin", help="Tighten each limit by the model's typical error.", panel=_LIMITS)]
Minimize = Annotated[
    list[str] | None, option("--minimize", metavar="QUANTITY", help="By default, price.", panel=_LIMITS)
]
Maximize = Annotated[
    list[str] | None, option("--maximize", metavar="QUANTITY", help="Such as cetane_number.", panel=_LIMITS)
]

Output = Annotated[
    str | None,
    option(
        "--output",
        "-o",
        metavar="FILE",
        help="A .parquet, .arrow, .csv, .tsv or .xlsx file, or - for a pipe.",
        panel=_FILES,
    ),
]
Format = Annotated[
    str | None, option("--format", metavar="FORMAT", help="The output's, if its name does not say.", panel=_FILES)
]
Sheet = Annotated[str | None, option("--sheet", metavar="NAME", help="The sheet of a workbook.", panel=_FILES)]
Encoding = Annotated[
    str | None, option("--encoding", metavar="NAME", help="A text file's, such as cp1250.", panel=_FILES)
]
Decimal = Annotated[
    str | None, option("--decimal", metavar="point|comma", help="Settles cells such as 1,234.", panel=_FILES)
]
Plot = Annotated[str | None, option("--plot", metavar="FILE", help="Draw a .png, .svg or .pdf file.", panel=_FILES)]

Threads = Annotated[
    int | None, option("--threads", metavar="N", help="By default, one for each processor.", panel=_WORK)
]
Scheduler = Annotated[
    str | None,
    option("--scheduler", metavar="ADDRESS", help="A Dask scheduler; -o is then a folder of parts.", panel=_WORK),
]
