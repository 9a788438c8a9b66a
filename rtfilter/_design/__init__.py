"""A spec and a rate in, factored sections out: never one expanded polynomial."""

from rtfilter._design.routing import Chain, Design, Mix, design, fewest_channels, mix_inputs

__all__ = ["Chain", "Design", "Mix", "design", "fewest_channels", "mix_inputs"]
