"""Screening and optimising."""

import math

import numpy as np
import pytest

import esterflow as ef
import peers
from workloads import ESTERFLOW, ESTERS, STOCK, peak_megabytes

WINTER = {"spec": "EN14214", "limits": "cfpp_C<=0"}


def test_screen_against_numpy(race, report, small):
    """NumPy gets a coarser lattice, whose chunks fit the cache better."""
    ours, theirs = (10, 8) if small else (50, 30)
    peer, coarse = peers.numpy_screen(theirs), ef.screen(STOCK, 1 / theirs, **WINTER)
    assert peer() == pytest.approx((coarse.passed, coarse.blends["price"][0]))
    screen = lambda: ef.screen(STOCK, 1 / ours, threads=2, **WINTER)
    rate = race("screen / chunked NumPy", screen, peer, math.comb(ours + 7, 7), coarse.tried, mark=20, rounds=5)
    report("screen, millions of candidates a second", rate / 1e6, 100, unit="")
    command = ["screen", STOCK, "--step", 1 / ours, "--spec", "EN14214", "--limit", "cfpp_C<=0"]
    report("screen, peak memory", peak_megabytes(*ESTERFLOW, *command), 500, at_most=True, unit="MB")


def test_screen_with_a_curved_limit(benchmark, report, small):
    """The hard case: viscosity cuts through the middle of the space, so many blends need the solver."""
    options = {"spec": "EN14214", "limits": ["cfpp_C<=0", "viscosity@80C,100MPa<=4.68mPa.s"], "threads": 2}
    found = benchmark.pedantic(ef.screen, (STOCK, 0.1 if small else 0.02), options)
    assert 0.05 < found.passed / found.tried < 0.35
    report("  with a binding viscosity limit", found.tried / found.seconds / 1e6, unit="")


def test_optimize_200_feedstocks(benchmark, report, small):
    generator = np.random.default_rng(0)
    stock = {
        f"lot {i}": dict(zip(ESTERS, generator.dirichlet([2, 1, 5, 3, 1]), strict=True), price=price, max=0.05)
        for i, price in enumerate(generator.uniform(800, 1400, 200))
    }
    options = {"spec": "EN14214", "limits": ["cfpp_C<=0", "viscosity_40C_mm2_s<=4.1"]}
    best = benchmark.pedantic(ef.optimize, (stock,), options, rounds=1 if small else 5, warmup_rounds=1)
    assert "viscosity_40C_mm2_s <= 4.1" in best.shadow_prices
    report("optimize, 200 feedstocks", benchmark.stats.stats.median, 2, at_most=True, unit="s")
