"""Typical errors, from measured and predicted values side by side."""

import polars as pl

from esterflow.calibration.measurements import AMBIENT

_PRESSED = pl.col("P_Pa") > AMBIENT
_IS = {
    name: pl.col("property") == name for name in ("density", "speed_of_sound", "vapor_pressure", "cetane_number")
} | {"viscosity": pl.col("property").is_in(["viscosity", "kinematic_viscosity"])}

GROUPS = {
    "density": _IS["density"],
    "viscosity, ambient": _IS["viscosity"] & ~_PRESSED,
    "viscosity, under pressure": _IS["viscosity"] & _PRESSED,
    "vapour pressure": _IS["vapor_pressure"],
    "speed of sound": _IS["speed_of_sound"],
    "cetane number": _IS["cetane_number"],
}
"""The rows behind each figure of accuracy."""

ERROR = (
    pl.when(_IS["cetane_number"])
    .then(pl.col("measured") - pl.col("predicted"))
    .otherwise(1 - pl.col("predicted") / pl.col("measured"))
    .abs()
    .alias("error")
)

_SERIES_POINTS = 4


def mean_error(rows: pl.DataFrame, by_ester: bool = False) -> float | None:
    """The mean `ERROR` over rows, or the mean over esters of each one's own. None if there are no rows."""
    errors = rows.group_by("ester").agg(ERROR.mean()) if by_ester else rows.select(ERROR)
    return errors.select(pl.col("error").mean()).item()  # type: ignore[no-any-return]


def _slopes(rows: pl.DataFrame, along: str, fixed: pl.Expr, span: float) -> pl.DataFrame:
    """The slope of ln ρ in each laboratory's series that runs at least `span` along T or P."""
    x = pl.col(along)
    return (
        rows.filter(_IS["density"])
        .group_by("property", "ester", "source", fixed)
        .agg(
            *((pl.cov(x, pl.col(side).log()) / x.var()).alias(side) for side in ("measured", "predicted")),
            long=(x.n_unique() >= _SERIES_POINTS) & (x.max() - x.min() >= span),
        )
        .filter("long")
    )


def typical(rows: pl.DataFrame) -> dict[str, float]:
    """A model's `errors`: for each property that these rows speak of, the mean error over esters."""
    sound = rows.filter(_IS["speed_of_sound"])
    evidence = {
        "density": [rows.filter(_IS["density"])],
        "viscosity": [rows.filter(_IS["viscosity"] & side) for side in (_PRESSED, ~_PRESSED)],
        "compressibility": [_slopes(rows, "P_Pa", pl.col("T_K").round(), 2e7)],
        "expansivity": [_slopes(rows, "T_K", (pl.col("P_Pa") / 1e6).round(), 20)],
        "speed_of_sound": [sound],
        "bulk_modulus": [sound.with_columns(pl.col("measured", "predicted") ** 2)],
        "vapor_pressure": [rows.filter(_IS["vapor_pressure"])],
        "cetane_number": [rows.filter(_IS["cetane_number"])],
    }
    evidence["kinematic_viscosity"] = evidence["viscosity"]
    worst = {name: max(mean_error(part, by_ester=True) or 0 for part in parts) for name, parts in evidence.items()}
    return {name: float(f"{error:.2g}") for name, error in worst.items() if error}
