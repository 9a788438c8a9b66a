"""One filter of a spec, at one rate, as elements."""

import warnings
from collections.abc import Sequence

import numpy as np

from rtfilter._arrays import from_db
from rtfilter._design import raw
from rtfilter._design.biquads import biquad, check_below_nyquist
from rtfilter._design.classic import classic
from rtfilter._design.elements import Delay, DesignError, Element, Gain, Section, pole_radius
from rtfilter._design.equalizers import curve_eq, graphic_eq
from rtfilter._errors import AudioWarning, UnstableError
from rtfilter._limits import MAX_DELAY_SAMPLES
from rtfilter._spec import FilterSpec
from rtfilter._spec.model import RAW_TYPES

# A pole closer to the circle than this is on it, for all that float64 can tell.
LARGEST_STABLE_RADIUS = 1 - 1e-15
_ON_THE_CIRCLE = 1e-9
_LOWEST_AUDIO_RATE_HZ = 8000


def design_filter(item: FilterSpec, rate_hz: float) -> list[tuple[Element, ...]]:
    """Alternatives that are dealt out to the filter's channels in turn; mostly there is one."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            alternatives = _responses(item, rate_hz) or [_elements(item, rate_hz)]
        for elements in alternatives:
            _check_stable(elements, item)
    except DesignError as error:
        raise item._place.error(str(error)) from None
    except ArithmeticError:
        raise item._place.error("its coefficients overflow; use less extreme values") from None
    _warn_of_a_normalised_frequency(item, rate_hz)
    return [tuple(filter(_has_effect, elements)) for elements in alternatives]


def _warn_of_a_normalised_frequency(item: FilterSpec, rate_hz: float) -> None:
    is_silencing = item.type in ("lowpass", "bandpass") and np.max(item["freq"]) < 1
    if is_silencing and rate_hz >= _LOWEST_AUDIO_RATE_HZ:
        message = "freq is in Hz, not a share of the rate, so almost nothing will pass"
        warnings.warn(str(item._place.error(message)), AudioWarning, stacklevel=1)


def _responses(item: FilterSpec, rate_hz: float) -> list[Sequence[Element]]:
    if item._responses_rate not in (None, rate_hz):
        raise DesignError(
            f"the impulse response '{item['file']}' is at {item._responses_rate} Hz, but the "
            f"audio is at {rate_hz:g} Hz; resample one of them"
        )
    return [raw.fir(taps) for taps in item._responses]


def _elements(item: FilterSpec, rate_hz: float) -> Sequence[Element]:
    keys = dict(item.parameters)
    has_width = "q" in keys or "bandwidth_oct" in keys
    match item.type:
        case "lowpass" | "highpass" | "bandpass" | "bandstop" if not has_width:
            return classic(item.type, keys.pop("freq"), rate_hz, **keys)
        case "hum":
            return _hum(keys["freq"], keys.get("harmonics", 4), keys.get("q", 30.0), rate_hz)
        case "graphic_eq":
            return graphic_eq(keys["gains_db"], rate_hz)
        case "curve_eq":
            return [curve_eq(keys["points"], rate_hz)]
        case "dc_block":
            return classic("highpass", keys.get("freq", 5.0), rate_hz, order=1)
        case "gain":
            return [Gain(from_db(keys.get("gain_db", 0.0)) * (-1 if keys.get("invert") else 1))]
        case "delay":
            samples = (
                keys["samples"] if "samples" in keys else int(keys["ms"] * rate_hz / 1e3 + 0.5)
            )
            if samples > MAX_DELAY_SAMPLES:
                raise DesignError(
                    f"{samples:,} samples are past the limit of {MAX_DELAY_SAMPLES:,}"
                )
            return [Delay(samples)]
        case "transfer_function" if "b" in keys:
            return raw.transfer_function(keys["b"], keys.get("a", (1.0,)))
        case "transfer_function":
            return raw.rational_in_z(keys["num"], keys["den"])
        case "zpk":
            return raw.zpk(keys["zeros"], keys["poles"], keys.get("gain", 1.0))
        case "sos":
            return [Section.of(list(row[:3]), list(row[3:])) for row in keys["sections"]]
        case "state_space":
            return raw.state_space(keys["A"], keys["B"], keys["C"], keys["D"])
        case "fir":
            return raw.fir(keys["taps"])
        case _:
            keys.pop("order", None)  # it can only be 2 here
            return [biquad(item.type, keys.pop("freq"), rate_hz, **keys)]


def _hum(freq_hz: float, harmonics: int, q: float, rate_hz: float) -> list[Section]:
    check_below_nyquist(freq_hz * harmonics, rate_hz, f"harmonic {harmonics} at")
    return [biquad("notch", freq_hz * k, rate_hz, q=q) for k in range(1, harmonics + 1)]


def _check_stable(elements: Sequence[Element], item: FilterSpec) -> None:
    radius = pole_radius(elements)
    if radius <= LARGEST_STABLE_RADIUS:
        return
    if item.type in RAW_TYPES and radius < 1 + _ON_THE_CIRCLE:
        fix = "one on the circle never decays, so move it in, or divide out a zero that cancels it"
    elif item.type == "transfer_function":
        fix = "check the signs of the denominator, or give a high-order filter as sos"
    elif item.type in RAW_TYPES:
        fix = "move the pole inside the unit circle"
    else:
        fix = "its frequency, width or order is too extreme for this rate"
    message = (
        f"the filter is unstable: a pole has radius {radius:.9g}, and all must be below 1; {fix}"
    )
    error = UnstableError(*item._place.error(message).args)
    error.pole_radius = radius
    raise error


def _has_effect(element: Element) -> bool:
    if isinstance(element, Section):
        return element.b != element.a
    return element not in (Gain(1.0), Delay(0))
