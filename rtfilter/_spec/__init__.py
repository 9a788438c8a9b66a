"""Text or a mapping in, a validated and immutable spec out."""

from rtfilter._spec.loading import SpecSource, load
from rtfilter._spec.model import FilterSpec, LiveSettings, Spec

__all__ = ["FilterSpec", "LiveSettings", "Spec", "SpecSource", "load"]
