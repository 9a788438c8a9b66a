"""Every key of a spec. Validation, suggestions and the JSON Schema all come from these tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from rtfilter import _limits as limits
from rtfilter._spec import rules
from rtfilter._spec.channels import Channel
from rtfilter._spec.keys import Anything, Key, object_schema
from rtfilter._spec.model import REALIZATIONS
from rtfilter._spec.place import Place
from rtfilter._spec.values import (
    Choice,
    Complex,
    Device,
    Flag,
    Kind,
    Latency,
    ListOf,
    Number,
    Text,
    as_list,
)

_HERTZ = {"Hz": "1", "kHz": "1000", "k": "1000"}
FREQUENCY = Number(_HERTZ, above=0)
SAMPLE_RATE = Number(_HERTZ, least=1, most=limits.MAX_SAMPLE_RATE_HZ, whole=True)
CHANNEL_COUNT = Number(least=1, most=limits.MAX_CHANNELS, whole=True)
DECIBELS = Number({"dB": "1"}, least=-limits.MAX_GAIN_DB, most=limits.MAX_GAIN_DB)
_POSITIVE_DECIBELS = Number({"dB": "1"}, above=0, most=limits.MAX_GAIN_DB)
_COEFFICIENTS = ListOf(Number(), limits.MAX_TAPS, bare=True)
_ROOTS = ListOf(Complex(), 2 * limits.MAX_SECTIONS, least=0)
_MATRIX = ListOf(
    ListOf(Number(), limits.MAX_MATRIX_STATES, least=0, bare=True),
    limits.MAX_MATRIX_STATES,
    least=0,
    bare=True,
)


class _Band(Kind):
    """One frequency, or a pair of edges."""

    def read(self, value: Any, place: Place) -> Any:
        return (FREQUENCY if as_list(value) is None else _EDGES).read(value, place)

    def schema(self) -> dict[str, Any]:
        return {"anyOf": [FREQUENCY.schema(), _EDGES.schema()]}


class _Point(Kind):
    def read(self, value: Any, place: Place) -> tuple[float, float]:
        frequency, gain = ListOf(Anything(), 2, least=2).read(value, place)
        return FREQUENCY.read(frequency, place), DECIBELS.read(gain, place)

    def schema(self) -> dict[str, Any]:
        return ListOf(Number(), 2, least=2).schema()


_EDGES = ListOf(FREQUENCY, 2, least=2)
_FAMILY = Choice(
    ("butterworth", "chebyshev1", "chebyshev2", "elliptic", "bessel", "linkwitz_riley"),
    {
        "butter": "butterworth",
        "cheby1": "chebyshev1",
        "cheby2": "chebyshev2",
        "chebyshevi": "chebyshev1",
        "chebyshevii": "chebyshev2",
        "ellip": "elliptic",
    },
)

_FREQ = {"freq": Key(FREQUENCY, "frequency in Hz", required=True)}
_GAIN = {"gain_db": Key(DECIBELS, "gain in dB", required=True)}
_Q = {"q": Key(Number(above=0), "quality factor")}
_WIDTH = _Q | {
    "bandwidth_oct": Key(Number({"oct": "1", "octaves": "1"}, above=0, most=20), "width in octaves")
}
_SHELF = _FREQ | _GAIN | _Q | {"slope": Key(Number(above=0), "shelf slope S; default 1")}
_CLASSIC = {
    "order": Key(Number(least=1, most=limits.MAX_DESIGN_ORDER, whole=True), "order; default 2"),
    "family": Key(_FAMILY, "design family; default butterworth"),
    "ripple_db": Key(_POSITIVE_DECIBELS, "pass-band ripple in dB; default 1"),
    "attenuation_db": Key(_POSITIVE_DECIBELS, "stop-band attenuation in dB; default 60"),
}
_BAND = {"freq": Key(_Band(), "[low, high] in Hz, or a centre", required=True)} | _CLASSIC | _WIDTH


@dataclass(frozen=True)
class FilterType:
    keys: Mapping[str, Key]
    # Checks the keys against each other, and may put their values in a standard shape.
    rule: Callable[[dict[str, Any], Place], None] | None = None


FILTER_TYPES = {
    "lowpass": FilterType(_FREQ | _CLASSIC | _Q, rules.classic),
    "highpass": FilterType(_FREQ | _CLASSIC | _Q, rules.classic),
    "bandpass": FilterType(_BAND, rules.band),
    "bandstop": FilterType(_BAND, rules.band),
    "peak": FilterType(_FREQ | _GAIN | _WIDTH, rules.width),
    "lowshelf": FilterType(_SHELF, rules.shelf),
    "highshelf": FilterType(_SHELF, rules.shelf),
    "notch": FilterType(_FREQ | _WIDTH, rules.width),
    "allpass": FilterType(_FREQ | _WIDTH, rules.width),
    "hum": FilterType(
        _FREQ
        | {
            "harmonics": Key(
                Number(least=1, most=limits.MAX_SECTIONS, whole=True),
                "how many notches, the fundamental included; default 4",
            ),
            "q": Key(Number(above=0), "quality factor of each notch; default 30"),
        }
    ),
    "graphic_eq": FilterType(
        {"gains_db": Key(ListOf(DECIBELS, 1024), "10 or 31 band gains in dB", required=True)},
        rules.graphic_eq,
    ),
    "curve_eq": FilterType(
        {"points": Key(ListOf(_Point(), 65536), "pairs of [Hz, dB]", required=True)},
        rules.curve_eq,
    ),
    "dc_block": FilterType({"freq": Key(FREQUENCY, "corner in Hz; default 5")}),
    "gain": FilterType(
        {"gain_db": Key(DECIBELS, "gain in dB; default 0"), "invert": Key(Flag(), "flip polarity")}
    ),
    "delay": FilterType(
        {
            "ms": Key(
                Number({"ms": "1", "s": "1000"}, least=0, most=1000 * limits.MAX_DELAY_SECONDS),
                "milliseconds, rounded to whole samples",
            ),
            "samples": Key(
                Number({"samples": "1"}, least=0, most=limits.MAX_DELAY_SAMPLES, whole=True),
                "whole samples",
            ),
        },
        rules.delay,
    ),
    "transfer_function": FilterType(
        {
            "b": Key(_COEFFICIENTS, "numerator, in rising powers of 1/z"),
            "a": Key(_COEFFICIENTS, "denominator, in rising powers of 1/z; default [1]"),
            "num": Key(_COEFFICIENTS, "numerator, in falling powers of z"),
            "den": Key(_COEFFICIENTS, "denominator, in falling powers of z"),
        },
        rules.transfer_function,
    ),
    "zpk": FilterType(
        {
            "zeros": Key(_ROOTS, "zeros in z"),
            "poles": Key(_ROOTS, "poles in z"),
            "gain": Key(Number(), "linear factor; default 1"),
        },
        rules.zpk,
    ),
    "sos": FilterType(
        {
            "sections": Key(
                ListOf(ListOf(Number(), 6, least=6), limits.MAX_SECTIONS),
                "rows of b0 b1 b2 a0 a1 a2",
                required=True,
            )
        },
        rules.sos,
    ),
    "state_space": FilterType(
        {
            "A": Key(_MATRIX, "N by N state matrix", required=True),
            "B": Key(_MATRIX, "N input weights", required=True),
            "C": Key(_MATRIX, "N output weights", required=True),
            "D": Key(_MATRIX, "direct gain; default 0"),
        },
        rules.state_space,
    ),
    "fir": FilterType(
        {
            "taps": Key(_COEFFICIENTS, "the impulse response"),
            "file": Key(Text(), "an impulse response, as audio or text"),
        },
        rules.fir,
    ),
    "eq_file": FilterType(
        {"file": Key(Text(), "Equalizer APO, AutoEq or REW text", required=True)}
    ),
    "mix": FilterType(
        {
            "matrix": Key(
                ListOf(ListOf(Number(), limits.MAX_CHANNELS), limits.MAX_CHANNELS),
                "one row per output channel, one column per input channel",
                required=True,
            )
        },
        rules.mix,
    ),
}

TYPE_NAME = Choice(tuple(FILTER_TYPES), {"peaking": "peak"})
COMMON_KEYS = {
    "type": Key(TYPE_NAME, "the kind of filter", required=True),
    "name": Key(Text(), "a label"),
    "enabled": Key(Flag(), "false leaves the filter out"),
    "channels": Key(
        ListOf(Channel(), limits.MAX_CHANNELS, bare=True), "channels from 0; default all"
    ),
}
LIVE_KEYS = {
    "input": Key(Device(), "input device, by index or name"),
    "output": Key(Device(), "output device, by index or name"),
    "channels": Key(CHANNEL_COUNT, "how many channels to capture"),
    "input_channel": Key(
        Number(least=0, most=limits.MAX_CHANNELS - 1, whole=True), "first channel to capture"
    ),
    "block_size": Key(Number(least=0, most=65536, whole=True), "frames per callback; 0 is any"),
    "latency": Key(Latency(), "low, high, or a time with its unit"),
}
SPEC_KEYS = {
    "name": Key(Text(), "a label"),
    "sample_rate": Key(SAMPLE_RATE, "default rate in Hz; binding for raw coefficients"),
    "realization": Key(
        Choice(REALIZATIONS, {"typei": "type1", "typeii": "type2"}), "the structure that runs"
    ),
    "filters": Key(Anything(), "a list of filters, run in order", required=True),
    "live": Key(Anything(), "defaults for live and play"),
}


def filter_keys(type_name: str) -> dict[str, Key]:
    return COMMON_KEYS | dict(FILTER_TYPES[type_name].keys)


def json_schema() -> dict[str, Any]:
    """A schema of the standard spellings, for editors."""
    by_type = []
    for name in FILTER_TYPES:
        keys = filter_keys(name) | {"type": Key(Anything(), COMMON_KEYS["type"].help)}
        by_type.append(
            {"if": {"properties": {"type": {"const": name}}}, "then": object_schema(keys)}
        )
    schema = object_schema(SPEC_KEYS)
    schema["properties"]["live"] |= object_schema(LIVE_KEYS)
    schema["properties"]["filters"] |= {
        "type": "array",
        "items": {
            "type": "object",
            "required": ["type"],
            "properties": {"type": TYPE_NAME.schema()},
            "allOf": by_type,
        },
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "rtfilter spec",
        **schema,
    }
