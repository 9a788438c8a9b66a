"""The textbook route, for studying small systems. Filters that run are built in modes.py."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rtfilter._arrays import Complexes, Reals
from rtfilter._errors import UsageError
from rtfilter._realize.eigenbasis import decoupling_basis


def _real_array(values: ArrayLike, name: str) -> Reals:
    try:
        if np.iscomplexobj(values) and np.any(np.imag(np.asarray(values))):
            raise ValueError
        array = np.array(np.real(np.asarray(values)), dtype=np.float64)
    except (TypeError, ValueError):
        raise UsageError(f"{name} must be real numbers, in rows of equal length") from None
    if not np.isfinite(array).all():
        raise UsageError(f"{name} holds NaN or infinity; give finite numbers")
    return array


def _vector(values: ArrayLike, name: str, size: int | None = None) -> Reals:
    array = _real_array(values, name)
    if array.squeeze().ndim > 1 or (array.size == 0 if size is None else array.size != size):
        expected = "a row" if size is None else f"{size} values, as a row or a column"
        raise UsageError(f"{name} has shape {array.shape}; expected {expected}")
    return array.ravel()


@dataclass(frozen=True, init=False, eq=False)
class StateSpace:
    """s[n+1] = A s[n] + B x[n] and y[n] = C·s[n] + D x[n], with one input and one output.

    A, B and C are read-only arrays of shapes (N, N), (N,) and (N,); D is a float.
    """

    A: Reals
    B: Reals
    C: Reals
    D: float

    def __init__(self, A: ArrayLike, B: ArrayLike, C: ArrayLike, D: ArrayLike = 0.0) -> None:
        a = _real_array(A, "A")
        a = a.reshape(a.size, a.size) if a.size < 2 else a
        if a.ndim != 2 or a.shape[0] != a.shape[1]:
            raise UsageError(f"A must be square, but its shape is {a.shape}")
        for name, array in {
            "A": a,
            "B": _vector(B, "B", len(a)),
            "C": _vector(C, "C", len(a)),
        }.items():
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        object.__setattr__(self, "D", float(_vector(D, "D", 1)[0]))

    @classmethod
    def from_transfer_function(
        cls, b: ArrayLike, a: ArrayLike, form: Literal["type1", "type2"] = "type2"
    ) -> "StateSpace":
        """`b` and `a` are in rising powers of 1/z, as for `scipy.signal.lfilter`.

        Type II has N states, oldest first. Type I has 2N: past inputs, then past outputs.
        """
        if form not in ("type1", "type2"):
            raise UsageError(f"form is 'type1' or 'type2', not {form!r}")
        top, bottom = _vector(b, "b"), _vector(a, "a")
        if bottom[0] == 0:
            raise UsageError("a[0] is 0, so the output is undefined; start a with a nonzero value")
        order = max(len(top), len(bottom)) - 1
        top, bottom = (np.pad(v / bottom[0], (0, order + 1 - len(v))) for v in (top, bottom))
        shift, last = np.eye(order, k=1), np.eye(order)[-1:].ravel()
        inputs, outputs = top[:0:-1], -bottom[:0:-1]
        if form == "type2":
            return cls(shift + np.outer(last, outputs), last, inputs + top[0] * outputs, top[0])
        c = np.concatenate([inputs, outputs])
        matrix = np.kron(np.eye(2), shift) + np.outer(np.concatenate([0 * last, last]), c)
        return cls(matrix, np.concatenate([last, top[0] * last]), c, top[0])

    @classmethod
    def from_dlti(cls, system: Any) -> "StateSpace":
        """From any form of `scipy.signal.dlti`."""
        from scipy import signal

        if not isinstance(system, signal.dlti):
            raise UsageError("expected a scipy.signal.dlti; call to_discrete() on a continuous one")
        if isinstance(system, signal.StateSpace):
            return cls(system.A, system.B, system.C, system.D)
        if isinstance(system, signal.ZerosPolesGain):  # to_tf() would drop small coefficients
            num, den = signal.zpk2tf(system.zeros, system.poles, system.gain)
        else:
            num, den = _vector(system.num, "num"), system.den
        if len(num) > len(den):
            raise UsageError("the system is not causal: it has more zeros than poles")
        return cls.from_transfer_function(np.pad(num, (len(den) - len(num), 0)), den)

    def to_dlti(self, sample_rate: float | None = None) -> Any:
        """A `scipy.signal.dlti` in state-space form."""
        from scipy import signal

        if sample_rate is not None and not sample_rate > 0:
            raise UsageError(f"sample_rate must be above 0, got {sample_rate}")
        step = True if sample_rate is None else 1 / sample_rate
        return signal.dlti(
            self.A.copy(), self.B[:, None].copy(), self.C[None].copy(), self.D, dt=step
        )

    def to_spec(self) -> dict[str, Any]:
        """A mapping that `Filter`, `process_file` and `LiveStream` take."""
        return {"filters": [{"type": "state_space", **self._matrices()}]}

    def _matrices(self) -> dict[str, Any]:
        return {"A": self.A.tolist(), "B": self.B.tolist(), "C": self.C.tolist(), "D": self.D}

    def transfer_function(self) -> tuple[Reals, Reals]:
        """(b, a), each of N + 1 values, computed exactly and rounded once."""
        from rtfilter._design.roots import exact_transfer_function

        b, a = exact_transfer_function(self.A.tolist(), self.B.tolist(), self.C.tolist(), self.D)
        return np.array(b), np.array(a)

    def poles(self) -> Complexes:
        """The eigenvalues of A, by falling real part."""
        poles = np.linalg.eigvals(self.A).astype(np.complex128)
        return poles[np.lexsort((-poles.imag, -poles.real))]

    def transform(self, Q: ArrayLike) -> "StateSpace":
        """The same filter in other states: Q⁻¹AQ, Q⁻¹B, QᵀC and D."""
        basis = _real_array(Q, "Q")
        if basis.shape != self.A.shape:
            raise UsageError(f"Q has shape {basis.shape}; expected {self.A.shape}")
        if not len(basis):
            return self
        lengths = np.linalg.norm(basis, axis=0)
        if not lengths.all() or np.linalg.matrix_rank(basis / lengths) < len(basis):
            raise UsageError("Q is singular; a similarity transform needs an invertible matrix")
        a, b = np.linalg.solve(basis, self.A @ basis), np.linalg.solve(basis, self.B)
        return StateSpace(a, b, basis.T @ self.C, self.D)

    def decouple(self) -> tuple["StateSpace", Reals]:
        """The block-diagonal system and its Q.

        A real pole becomes one state and a complex pair a 2×2 rotation. Poles that are repeated,
        or too close to part in float64, stay together in a triangular block.
        """
        basis, block_sizes = decoupling_basis(self.A)
        moved = self.transform(basis)
        owners = np.repeat(np.arange(len(block_sizes)), block_sizes)
        within_blocks = np.where(owners[:, None] == owners, moved.A, 0.0)
        return StateSpace(within_blocks, moved.B, moved.C, self.D), basis
