"""Rounding error beside sosfilt's, against the same sections run in 113-bit arithmetic."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import rtfilter
from benchmarks.measuring import table
from tests import cases


def named() -> None:
    def rows() -> Iterator[list[object]]:
        for name, filters in cases.NAMED.items():
            spec = cases.spec_of(*filters)
            data = rtfilter.inspect(spec)
            banks = sum(s["kind"] == "bank" for step in data["steps"] for s in step["stages"])
            ours_db, theirs_db = cases.errors_db(spec)
            levels_db = (theirs_db, ours_db, data["predicted_error_db"] or -400)
            yield [name, *("exact" if db <= -400 else f"{db:.0f}" for db in levels_db), banks]

    table(["Filter", "`sosfilt`", "rtfilter", "Predicted", "Banks"], rows())


def _one_second(case: tuple[list[dict[str, object]], int]) -> tuple[float, float]:
    filters, rate_hz = case
    return cases.errors_db(cases.spec_of(*filters), rate_hz, rate_hz)


def _summary(name: str, errors_db: Sequence[tuple[float, float]]) -> list[object]:
    ours, theirs = np.transpose(errors_db)
    lost = ours >= theirs
    levels = (f"{np.median(side):.0f} / {side.max():.0f}" for side in (theirs, ours))
    worst_loss = f"{ours[lost].max():.0f}" if lost.any() else ""
    return [name, len(ours), *levels, f"{1 - lost.mean():.0%}", worst_loss]


def families() -> None:
    groups = {
        family: [([item], rate) for item, rate in cases.family_grid() if item["family"] == family]
        for family in cases.FAMILIES
    }
    groups["random chains"] = [(cases.random_chain(seed), 48000) for seed in range(200)]
    headings = ["Group", "Cases", "`sosfilt`, median / worst", "rtfilter, median / worst"]
    with ProcessPoolExecutor() as pool:
        table(
            [*headings, "rtfilter ahead", "Its worst when behind"],
            (_summary(name, list(pool.map(_one_second, group))) for name, group in groups.items()),
        )
