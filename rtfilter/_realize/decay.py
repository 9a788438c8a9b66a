"""How long a filter rings."""

import math

from rtfilter._design import Chain, Design
from rtfilter._design.elements import Delay, Element, Fir, Recursion, Section, pole_radius


def decay_samples(radius: float, drop_db: float) -> float:
    """How long a mode of this radius takes to fall by `drop_db`."""
    return drop_db / (-20 * math.log10(radius)) if radius > 0 else 0.0


def memory_samples(design: Design) -> int:
    """The longest that a sample can stay hidden in delay lines before it reaches the output."""
    return _longest_path(design, [sum(map(_memory, chain.elements)) for chain in design.chains])


def ring_samples(design: Design, drop_db: float) -> int:
    """How long after the input ends the slowest mode has fallen by `drop_db`."""
    radii = [pole_radius(chain.elements) for chain in design.chains]
    return memory_samples(design) + math.ceil(decay_samples(max(radii, default=0.0), drop_db))


def _memory(element: Element) -> int:
    match element:
        case Delay():
            return element.samples
        case Fir():
            return len(element.taps) - 1
        case Recursion():
            return max(len(element.b), len(element.a)) - 1
        case Section():
            return element.order
    return 0


def _longest_path(design: Design, lengths: list[int]) -> int:
    remaining = iter(lengths)
    by_channel = [0] * design.input_channels
    for step in design.steps:
        if isinstance(step, Chain):
            length = next(remaining)
            for channel in step.channels:
                by_channel[channel] += length
        else:
            by_channel = [max(by_channel)] * len(step.matrix)
    return max(by_channel)
