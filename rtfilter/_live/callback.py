"""Sets up the native callback's state, and hands it new filters."""

import time

import numpy as np

from rtfilter import _core
from rtfilter._engine import assemble
from rtfilter._errors import SpecError
from rtfilter._live.route import Route
from rtfilter._realize import Realization
from rtfilter._realize.decay import ring_samples

_FADE_SECONDS = 0.05  # two periods at 40 Hz
_GAIN_RAMP_SECONDS = 0.03
_LIMITER_RELEASE_SECONDS = 0.1
_METER_RELEASE_SECONDS = 0.3
_HISTORY_SECONDS = 2
_SOURCE_SECONDS = 2
_RECORD_SECONDS = 10  # how long the disk may stall
_WARM_UP_DROP_DB = 80
_WARM_UP_LOAD = 0.2  # the share of each block's time that warming a new filter up may take
_FASTEST_WARM_UP = 64
_TRIAL_FRAMES = 4096


def make_live(route: Route, realization: Realization, records: bool) -> _core.Live:
    def frames(seconds: float) -> int:
        return max(1, round(seconds * route.rate_hz))

    return _core.Live(
        assemble(realization),
        sample_rate=route.rate_hz,
        device_channels=route.captured_channels,
        first_channel=route.first_channel,
        input_channels=route.input_channels,
        output_channels=route.output_channels,
        fade_frames=frames(_FADE_SECONDS),
        gain_ramp_frames=frames(_GAIN_RAMP_SECONDS),
        limiter_release_frames=frames(_LIMITER_RELEASE_SECONDS),
        meter_release_frames=frames(_METER_RELEASE_SECONDS),
        history_frames=frames(_HISTORY_SECONDS),
        source_frames=0 if route.input else frames(_SOURCE_SECONDS) + 2 * route.block_frames,
        record_frames=frames(_RECORD_SECONDS) if records else 0,
    )


def offer(live: _core.Live, route: Route, realization: Realization) -> None:
    design = realization.design
    if design.output_channels > route.output_channels:
        raise SpecError(
            f"the new filter gives {design.output_channels} channels, but the stream was opened "
            f"with {route.output_channels}; start it again to change that"
        )
    engine = assemble(realization)
    speed = min(_FASTEST_WARM_UP, int(_WARM_UP_LOAD / _load(engine, route.rate_hz)))
    warm_up_frames = ring_samples(design, _WARM_UP_DROP_DB) + round(_FADE_SECONDS * route.rate_hz)
    live.offer(engine, min(warm_up_frames, _HISTORY_SECONDS * route.rate_hz), speed)


def _load(engine: _core.Engine, rate_hz: int) -> float:
    """The share of real time that the engine takes."""
    silence = np.zeros((_TRIAL_FRAMES, engine.input_channels))
    output = np.ones((_TRIAL_FRAMES, engine.output_channels))
    started = time.thread_time()
    engine.process_arrays(silence, output)
    seconds = time.thread_time() - started
    engine.reset()
    return max(seconds, 1e-6) * rate_hz / _TRIAL_FRAMES
