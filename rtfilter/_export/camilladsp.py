"""A whole design as a CamillaDSP 3 configuration."""

from typing import Any

import yaml

from rtfilter._design import Design, Mix
from rtfilter._design.elements import Delay, Element, Fir, Gain, Section

_HEADING = (
    "# For CamillaDSP 3. The coefficients hold only at this sample rate.\n"
    "# It reads and writes pipes; put your own capture and playback under 'devices'.\n"
)


def camilladsp_config(design: Design) -> str:
    filters: dict[str, Any] = {}
    mixers: dict[str, Any] = {}
    pipeline: list[dict[str, Any]] = []
    for step in design.steps:
        if isinstance(step, Mix):
            name = f"mix_{len(mixers) + 1}"
            mixers[name] = _mixer(step)
            pipeline.append({"type": "Mixer", "name": name})
            continue
        added = {f"filter_{n}": _filter(e) for n, e in enumerate(step.elements, len(filters) + 1)}
        filters |= added
        pipeline.append({"type": "Filter", "channels": list(step.channels), "names": list(added)})
    config = {
        "title": design.spec._label,
        "devices": {
            "samplerate": design.rate_hz,
            "chunksize": 1024,
            "capture": {"type": "Stdin", "channels": design.input_channels, "format": "S32LE"},
            "playback": {"type": "Stdout", "channels": design.output_channels, "format": "S32LE"},
        },
        "filters": filters,
        "mixers": mixers,
        "pipeline": pipeline,
    }
    return _HEADING + yaml.safe_dump(config, sort_keys=False, default_flow_style=None, width=200)


def _gain(factor: float) -> dict[str, Any]:
    return {"gain": abs(factor), "scale": "linear", "inverted": factor < 0}


def _mixer(mix: Mix) -> dict[str, Any]:
    outputs, inputs = mix.matrix.shape
    mapping = [
        {"dest": output, "sources": [{"channel": at, **_gain(w)} for at, w in enumerate(row) if w]}
        for output, row in enumerate(mix.matrix.tolist())
        if any(row)
    ]
    return {"channels": {"in": inputs, "out": outputs}, "mapping": mapping}


def _filter(element: Element) -> dict[str, Any]:
    parameters: dict[str, Any]
    match element:
        case Section():
            values = map(float, (*element.b, *element.a[1:]))
            named = dict(zip(("b0", "b1", "b2", "a1", "a2"), values, strict=True))
            kind, parameters = "Biquad", {"type": "Free", **named}
        case Gain():
            kind, parameters = "Gain", _gain(float(element.factor))
        case Delay():
            kind, parameters = "Delay", {"delay": element.samples, "unit": "samples"}
        case Fir():
            kind, parameters = "Conv", {"type": "Values", "values": element.taps.tolist()}
        case _:
            kind, parameters = "DiffEq", {"a": element.a.tolist(), "b": element.b.tolist()}
    return {"type": kind, "parameters": parameters}
