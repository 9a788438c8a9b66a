"""The headline ratios as a bar chart."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure


def draw(ratios: Mapping[str, float]) -> Path:
    figure = Figure((8, 1.1 + 0.52 * len(ratios)), layout="constrained")
    axes = figure.add_subplot()
    bars = axes.barh(list(ratios), list(ratios.values()), height=0.6)
    axes.bar_label(bars, fmt="%.1f×", padding=4, fontweight="bold")
    axes.axvline(1, color="0.2", linestyle="--", linewidth=1)
    axes.set_xlabel("Times the peer's speed (the dashed line is the peer)")
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.spines[["top", "right"]].set_visible(False)
    path = Path("out/speed.png")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=100)
    return path
