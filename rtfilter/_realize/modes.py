"""Partial fractions straight from the factors, in high precision.

The residue at a pole of one section is that section's own residue times the value of every other
section there. Nothing is expanded, so nothing cancels.
"""

from collections.abc import Sequence

import gmpy2

from rtfilter._design.elements import Section
from rtfilter._design.pairing import closest_pairs
from rtfilter._design.precise import Precise, high_precision, polynomial_product
from rtfilter._realize.stages import Bank, Block

# A double pole is parted by this much: far below float64, far above the working precision.
_DOUBLE_POLE_GAP = 2.0**-110
# Two real poles stay coupled if, apart, they would carry this many times the power of their sum.
_MOST_CANCELLATION = 16


def in_twos(sections: Sequence[Section]) -> list[Section]:
    """Joins first-order sections, so that every block but one holds two states."""
    singles = [section for section in sections if section.order == 1]
    joined = [section for section in sections if section.order == 2]
    for group in closest_pairs(singles, [float(section.a[1]) for section in singles]):
        b = polynomial_product(section.b[:2] for section in group)
        joined.append(Section.of(b, polynomial_product(section.a[:2] for section in group)))
    return joined


class Expansion:
    """Makes the bank of any subset of some sections."""

    def __init__(self, sections: Sequence[Section]) -> None:
        self._sections = sections
        with high_precision():
            self._poles = [_parted(section.poles) for section in sections]
            self._numerators = [
                [gmpy2.mpfr(value) for value in section.b[: section.order + 1]]
                for section in sections
            ]
        # Filled on demand: the value of section k at a pole, kept for the next subset.
        self._values: dict[tuple[int, int], list[Precise]] = {}

    def bank(self, members: Sequence[int]) -> Bank | None:
        """None if two members share a pole."""
        with high_precision():
            blocks, direct = [], gmpy2.mpfr(1)
            for own in members:
                poles = self._poles[own]
                is_pair = isinstance(poles[0], gmpy2.mpc)
                residues = [self._residue(own, at, members) for at in range(len(poles) - is_pair)]
                if not all(map(gmpy2.is_finite, residues)):
                    return None
                blocks.append(_rotation(poles, residues[0]) if is_pair else _real(poles, residues))
                direct *= self._sections[own].b[0]
            return Bank(tuple(blocks), direct)

    def _residue(self, own: int, at: int, members: Sequence[int]) -> Precise:
        pole = self._poles[own][at]
        values = self._values.setdefault((own, at), [None] * len(self._sections))
        residue = gmpy2.mpfr(1)
        for other in members:
            if values[other] is None:
                values[other] = self._value(other, pole, at if other == own else None)
            residue *= values[other]
        return residue

    def _value(self, section: int, z: Precise, left_out: int | None) -> Precise:
        numerator, *rest = self._numerators[section]
        for coefficient in rest:
            numerator = numerator * z + coefficient
        denominator = 1
        for at, pole in enumerate(self._poles[section]):
            if at != left_out:
                denominator = denominator * (z - pole)
        return numerator / denominator if denominator != 0 else gmpy2.nan()


def _parted(poles: tuple[Precise, ...]) -> tuple[Precise, ...]:
    if len(poles) == 2 and abs(poles[0] - poles[1]) < _DOUBLE_POLE_GAP:
        middle = ((poles[0] + poles[1]) / 2).real
        return middle, middle - _DOUBLE_POLE_GAP
    return poles


def _rotation(poles: tuple[Precise, ...], residue: Precise) -> Block:
    real, imag = poles[0].real, poles[0].imag
    outputs = (2 * residue.real, 2 * residue.imag)
    return Block("rotation", poles, (real, imag, -imag, real), (1.0, 0.0), outputs)


def _real(poles: tuple[Precise, ...], residues: list[Precise]) -> Block:
    residues = [residue.real for residue in residues]
    if len(poles) == 1:
        return Block("real", poles, (poles[0], 0.0, 0.0, 0.0), (1.0, 0.0), (residues[0], 0.0))
    (first, second), (weight, other_weight) = poles, residues
    apart = weight**2 / (1 - first**2) + other_weight**2 / (1 - second**2)
    together = apart + 2 * weight * other_weight / (1 - first * second)
    if apart <= _MOST_CANCELLATION * together:
        return Block("real", poles, (first, 0.0, 0.0, second), (1.0, 1.0), (weight, other_weight))
    outputs = (weight + other_weight, other_weight * (second - first))
    return Block("coupled", poles, (first, 0.0, 1.0, second), (1.0, 0.0), outputs)
