"""What was built from a spec, as plain data."""

import cmath
import math
from typing import Any

import numpy as np

from rtfilter._analysis.derivation import derivation
from rtfilter._analysis.measures import peak_gains, worst_case_gains
from rtfilter._arrays import finite_or_none, magnitude_db, to_db
from rtfilter._design import Design, Mix
from rtfilter._design.elements import Delay, Fir, Gain
from rtfilter._design.equalizers import OCTAVES_HZ
from rtfilter._engine import build
from rtfilter._realize import Realization, RealizedChain
from rtfilter._realize.decay import decay_samples
from rtfilter._realize.stages import Bank, Cascade, DirectForm, Stage
from rtfilter._spec import SpecSource

FORMAT_VERSION = 1
_DECAY_DB = 60


def inspect(
    spec: SpecSource, sample_rate: float | None = None, channels: int | None = None
) -> dict[str, Any]:
    """The data of `rtfilter inspect --json`. A figure that is infinite or undefined is None."""
    return describe(build(spec, sample_rate, channels))


def describe(realization: Realization) -> dict[str, Any]:
    design = realization.design
    errors_db = [chain.error_db for chain in realization.chains]
    return {
        "format_version": FORMAT_VERSION,
        "name": design.spec._label,
        "sample_rate": design.rate_hz,
        "input_channels": design.input_channels,
        "output_channels": design.output_channels,
        "realization": design.spec.realization,
        "predicted_error_db": finite_or_none(max(errors_db, default=-math.inf)),
        "steps": [_step(step, design.rate_hz) for step in realization.steps],
        "outputs": _outputs(realization),
        "derivation": derivation(design),
    }


def _step(step: RealizedChain | Mix, rate_hz: int) -> dict[str, Any]:
    if isinstance(step, Mix):
        return {"kind": "mix", "matrix": step.matrix.tolist()}
    stages = [_stage(stage, rate_hz) for stage in step.stages]
    sections_poles = [complex(pole) for section in step.chain.sections for pole in section.poles]
    return {
        "kind": "chain",
        "channels": list(step.chain.channels),
        "filters": [item._label for item in step.chain.filters],
        "stages": stages,
        "modes": _modes(sections_poles, rate_hz),
        "notes": list(step.notes),
        "predicted_error_db": finite_or_none(step.error_db),
    }


def _stage(stage: Stage, rate_hz: int) -> dict[str, Any]:
    match stage:
        case Bank():
            modes = [
                mode | {"block": block.kind}
                for block in stage.blocks
                for mode in _modes(list(map(complex, block.poles)), rate_hz)
            ]
            states = sum(len(block.poles) for block in stage.blocks)
            return {"kind": "bank", "states": states, "direct": float(stage.direct), "modes": modes}
        case Cascade():
            return {"kind": "cascade", "sections": len(stage.rows)}
        case DirectForm():
            order = max(len(stage.b), len(stage.a)) - 1
            return {"kind": "type2" if stage.shared_line else "type1", "order": order}
        case Fir():
            return {"kind": "convolution", "taps": len(stage.taps)}
        case Delay():
            return {"kind": "delay", "samples": stage.samples}
    assert isinstance(stage, Gain)
    return {"kind": "gain", "factor": stage.factor}


def _modes(poles: list[complex], rate_hz: int) -> list[dict[str, Any]]:
    """A conjugate pair is one mode."""
    return [
        {
            "frequency_hz": abs(cmath.phase(pole)) * rate_hz / math.tau,
            "radius": abs(pole),
            "decay_seconds": decay_samples(abs(pole), _DECAY_DB) / rate_hz,
            "pole": [pole.real, pole.imag],
        }
        for pole in poles
        if pole.imag >= 0
    ]


def _outputs(realization: Realization) -> list[dict[str, Any]]:
    design = realization.design
    worst, bands = worst_case_gains(realization), _bands(design)
    return [
        {
            "channel": channel,
            "peak_gain_db": finite_or_none(to_db(gain)),
            "peak_frequency_hz": freq_hz,
            "headroom_db": max(0.0, to_db(gain)),
            "worst_case_headroom_db": None if worst is None else max(0.0, to_db(worst[channel])),
            "response": bands[channel],
        }
        for channel, (gain, freq_hz) in enumerate(peak_gains(design))
    ]


def _bands(design: Design) -> list[list[dict[str, float | None]]]:
    freqs_hz = np.array([freq_hz for freq_hz in OCTAVES_HZ if freq_hz < design.rate_hz / 2])
    gains_db = magnitude_db(design.responses(freqs_hz))
    delays_ms = design.group_delays(freqs_hz) * (1000 / design.rate_hz)
    return [
        [
            {"frequency_hz": hz, "gain_db": gain_db, "group_delay_ms": finite_or_none(delay_ms)}
            for hz, gain_db, delay_ms in np.column_stack([freqs_hz, gains, delays]).tolist()
        ]
        for gains, delays in zip(gains_db, delays_ms, strict=True)
    ]
