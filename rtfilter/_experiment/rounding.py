"""A realization with shorter coefficients or narrower arithmetic, and the filter it then is."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rtfilter._arrays import Complexes, Reals
from rtfilter._design import Chain, Design, Mix, raw
from rtfilter._design.elements import Element, Fir, Gain, Section, pole_radius
from rtfilter._realize import Realization, RealizedChain
from rtfilter._realize.stages import Bank, Cascade, DirectForm, Modes, Stage


def fixed_point(group: Reals, bits: int) -> Reals:
    """Signed words that share one binary point, placed so that the largest value just fits."""
    _, exponent = math.frexp(float(np.abs(group).max(initial=0)))
    words = np.rint(np.ldexp(group, bits - 1 - exponent))
    # A value that rounds up to the next power of two takes the largest word.
    words = np.clip(words, -(2.0 ** (bits - 1)), 2.0 ** (bits - 1) - 1)
    return np.asarray(np.ldexp(words, exponent + 1 - bits))


@dataclass(frozen=True)
class Rounding:
    bits: int | None
    single_precision: bool

    def applied(self, realization: Realization) -> Realization:
        if self.bits is None and not self.single_precision:
            return realization
        steps = (
            Mix(self._group(step.matrix))
            if isinstance(step, Mix)
            else replace(step, stages=tuple(map(self._stage, step.stages)))
            for step in realization.steps
        )
        return replace(realization, steps=tuple(steps))

    def _group(self, values: Reals | list[float]) -> Reals:
        group = (
            np.asarray(values) if self.bits is None else fixed_point(np.asarray(values), self.bits)
        )
        return group.astype(np.float32).astype(np.float64) if self.single_precision else group

    def _rows(self, rows: Reals, splits: list[int]) -> Reals:
        return np.array(
            [np.hstack([self._group(g) for g in np.split(row, splits)]) for row in rows]
        )

    def _stage(self, stage: Stage) -> Stage:
        single = self.single_precision
        match stage:
            case Bank():
                direct = float(self._group([float(stage.direct)])[0])
                return Modes(self._rows(stage.rows, [4, 6]), direct, single)
            case Cascade():
                return Cascade(self._rows(stage.rows, [3]), single)
            case DirectForm():
                b, a = self._group(stage.b), np.r_[1.0, self._group(stage.a[1:])]
                return DirectForm(b, a, stage.shared_line, single)
            case Fir() if not single:
                return Fir(self._group(stage.taps))
            case Fir() | Gain():
                taps = stage.taps if isinstance(stage, Fir) else [stage.factor]
                return DirectForm(self._group(taps), np.ones(1), False, single)
        return stage


@dataclass(frozen=True)
class BuiltChain(Chain):
    """What some stages do, going by their coefficients as they stand."""

    banks: tuple[tuple[Reals, float], ...] = ()

    @property
    def poles(self) -> Complexes:
        blocks = [rows[:, :4].reshape(-1, 2, 2) for rows, _ in self.banks]
        of_banks = [pole for each in blocks for pole in np.linalg.eigvals(each).ravel()]
        return np.array([*of_banks, *(complex(p) for s in self.sections for p in s.poles)], complex)

    @property
    def pole_radius(self) -> float:
        return max(pole_radius(self.elements), float(np.abs(self.poles).max(initial=0)))

    def response(self, angles: Reals) -> Complexes:
        response, z = super().response(angles), np.exp(1j * angles)
        for rows, direct in self.banks:
            a11, a12, a21, a22, b1, b2, c1, c2 = rows.T[:, :, None]
            top = c1 * ((z - a22) * b1 + a12 * b2) + c2 * (a21 * b1 + (z - a11) * b2)
            response *= direct + (top / ((z - a11) * (z - a22) - a12 * a21)).sum(axis=0)
        return response


def as_built(realization: Realization) -> Design:
    steps = (step if isinstance(step, Mix) else _built(step) for step in realization.steps)
    return replace(realization.design, steps=tuple(steps))


def _built(realized: RealizedChain) -> BuiltChain:
    elements: list[Element] = []
    banks = []
    for stage in realized.stages:
        match stage:
            case Bank() | Modes():
                banks.append((stage.rows, float(stage.direct)))
            case Cascade():
                elements += [Section.of(row[:3], [1.0, *row[3:]]) for row in stage.rows.tolist()]
            case DirectForm():
                feedback = raw.transfer_function([1.0], stage.a.tolist())
                elements += [*raw.fir(stage.b), *feedback]
            case _:
                elements.append(stage)
    return BuiltChain(
        realized.chain.channels, realized.chain.filters, tuple(elements), tuple(banks)
    )
