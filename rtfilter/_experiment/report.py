"""report.html. The plots are inline SVG whose curves carry their row's number, and no user text."""

import io
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from rtfilter._analysis.drawing import frequency_axis, level_limits, z_plane, zoom
from rtfilter._experiment.loading import Experiment
from rtfilter._experiment.results import record
from rtfilter._experiment.trial import Curve, Outcome
from rtfilter._templates import render

MOST_DRAWN_ROWS = 300
# Heading, number format and meaning.
_COLUMNS = {
    "max_pole_radius": ("Pole radius", ".6f", "The largest; 1 or more is unstable."),
    "pole_shift": ("Pole shift", ".1e", "The furthest that rounding moved a pole."),
    "response_error_db": ("Response error, dB", ".1f", "The worst, relative to the peak gain."),
    "passband_error_db": ("Pass-band error, dB", ".3f", "The worst change of gain near the peak."),
    "roundoff_noise_db": ("Round-off noise, dB", ".1f", "The output less the exact filter's."),
    "peak_dbfs": ("Peak, dBFS", ".1f", "Of the output."),
    "rms_dbfs": ("RMS, dBFS", ".1f", "Of the output."),
    "clips": ("Clips", ",", "Samples past full scale."),
    "snr_gain_db": ("SNR gain, dB", ".1f", "Against the reference, filtered alike."),
    "ns_per_sample": ("ns per sample", ".1f", "Processor time."),
}


@dataclass(frozen=True)
class Heard:
    name: str
    audio: str
    spectrum: Curve


def report(
    plan: Experiment,
    rows: Sequence[dict[str, Any]],
    outcomes: Mapping[int, Outcome],
    inputs: Sequence[Heard],
) -> str:
    drawn = dict(sorted(outcomes.items()))
    colours = _colours(min(len(rows), MOST_DRAWN_ROWS), len(inputs))
    spectra = [
        _levels(
            f"spectrum{number}",
            [heard.spectrum],
            {at: o.spectrum for at, o in drawn.items() if at % len(inputs) == number},
            colours,
            "dBFS per Hz",
        )
        for number, heard in enumerate(inputs)
    ]
    exact = [outcome.exact_response for outcome in drawn.values()]
    responses = {at: outcome.response for at, outcome in drawn.items()}
    return render(
        Path(__file__).with_name("report.html.jinja"),
        plan=plan,
        rows=rows,
        colours=colours,
        swept=[axis.column for axis in plan.axes],
        columns={k: v for k, v in _COLUMNS.items() if any(row[k] is not None for row in rows)},
        shown=_shown,
        response_plot=_levels("response", exact, responses, colours, "Gain (dB)"),
        pole_plots=[_poles(drawn, colours, close_up) for close_up in (False, True)],
        inputs=list(zip(inputs, spectra, strict=True)),
        record=record(plan),
        most_drawn=MOST_DRAWN_ROWS,
    )


def _shown(value: object, style: str = "") -> str:
    if value is None or isinstance(value, str):
        return value or ("" if style else "none")
    if isinstance(value, float) or style:
        return format(value, style or ".10g")
    text = json.dumps(value)
    return text if len(text) <= 40 else text[:39] + "…"


def _colours(rows: int, inputs: int) -> list[str]:
    """One per row; the inputs of a combination share it."""
    count = -(-rows // inputs)
    shades = colormaps["turbo"](np.linspace(0.05, 0.95, count)) if count > 10 else None
    return [
        to_hex(f"C{at // inputs}" if shades is None else shades[at // inputs]) for at in range(rows)
    ]


def _levels(
    name: str,
    references: Iterable[Curve | None],
    curves: Mapping[int, Curve | None],
    colours: Sequence[str],
    unit: str,
) -> str:
    axes = Figure((7.5, 3.9), layout="constrained").add_subplot()
    distinct = list({c.levels_db.tobytes(): c for c in references if c}.values())
    for curve in distinct:
        axes.plot(curve.freqs_hz, curve.levels_db, color="0.75", linewidth=3.5)
    for at, own in curves.items():
        if own:
            axes.plot(
                own.freqs_hz, own.levels_db, c=colours[at], lw=1.1, gid=f"{name}-row-{at + 1}"
            )
    if distinct:
        frequency_axis(axes, np.sort(np.concatenate([c.freqs_hz for c in distinct])), unit)
        level_limits(axes, (c.levels_db for c in (*distinct, *curves.values()) if c), 120)
    return _svg(axes)


def _poles(outcomes: Mapping[int, Outcome], colours: Sequence[str], close_up: bool) -> str:
    axes = Figure((4.1, 3.9), layout="constrained").add_subplot()
    z_plane(axes)
    exact = np.unique(np.concatenate([[], *(o.exact_poles for o in outcomes.values())]))
    axes.plot(exact.real, exact.imag, "o", color="0.3", fillstyle="none", markersize=9, zorder=3)
    for at, outcome in outcomes.items():
        poles = outcome.poles
        axes.plot(
            poles.real, poles.imag, "x", color=colours[at], gid=f"poles{close_up:d}-row-{at + 1}"
        )
    if close_up and exact.any():
        zoom(axes, exact[np.abs(exact) >= min(0.9, np.abs(exact).max())])
    else:
        axes.set(xlim=(-1.2, 2.0), ylim=(-1.6, 1.6))
    axes.locator_params(nbins=4)
    axes.ticklabel_format(useOffset=False)
    return _svg(axes)


def _svg(axes: Axes) -> str:
    assert isinstance(axes.figure, Figure)
    with rc_context({"svg.hashsalt": "rtfilter", "svg.fonttype": "none"}):
        unsigned = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        axes.figure.savefig(text := io.StringIO(), format="svg", metadata=unsigned)
    # HTML needs no prologue and no namespaces.
    return re.sub(r'^.*?(?=<svg)| xmlns(:xlink)?="[^"]*"', "", text.getvalue(), flags=re.DOTALL)
