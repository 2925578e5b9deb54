"""The value of the algebra, and its arithmetic."""

import operator
from collections.abc import Callable
from numbers import Complex
from typing import Any, SupportsIndex, Union

from . import _core

Operand = Union["Composable", complex]  # noqa: UP007


class Composable:
    """What can stand in a formula. ``*`` and ``@`` compose, and ``a / b`` is ``a * inv(b)``."""

    # NumPy's numbers then leave the arithmetic to us.
    __array_ufunc__ = None

    def _as_formula(self) -> "Formula":
        raise NotImplementedError

    def __add__(self, other: Operand) -> "Formula":
        return _joined(operator.add, _core.Formula.plus, self, other)

    def __radd__(self, other: complex) -> "Formula":
        return _joined(operator.add, _core.Formula.plus, other, self)

    def __sub__(self, other: Operand) -> "Formula":
        return _joined(operator.sub, _core.Formula.minus, self, other)

    def __rsub__(self, other: complex) -> "Formula":
        return _joined(operator.sub, _core.Formula.minus, other, self)

    def __mul__(self, other: Operand) -> "Formula":
        return _joined(operator.mul, _core.Formula.times, self, other)

    def __rmul__(self, other: complex) -> "Formula":
        return _joined(operator.mul, _core.Formula.times, other, self)

    __matmul__ = __mul__

    def __truediv__(self, other: Operand) -> "Formula":
        return _joined(operator.truediv, _quotient, self, other)

    def __rtruediv__(self, other: complex) -> "Formula":
        return _joined(operator.truediv, _quotient, other, self)

    def __neg__(self) -> "Formula":
        return -1 * self

    def __pos__(self) -> "Formula":
        return self._as_formula()

    def __pow__(self, exponent: SupportsIndex) -> "Formula":
        if not isinstance(exponent, SupportsIndex):
            raise TypeError(f"the power of an operator is a whole number, not {exponent!r}")
        limited = max(-(2**30), min(2**30, operator.index(exponent)))
        return Formula(tree_of(self).power(limited), operator.pow, self, exponent)

    @property
    def H(self) -> "Formula":
        """The conjugate transpose."""
        return Formula(tree_of(self).adjoint(), getattr, self, "H")


class Formula(Composable):
    """A linear map between two spaces, each a lattice with some fields. It never changes.

    The functions of `modegrid.algebra` make one. It prints as the command's ``--formula`` reads it,
    and as LaTeX in a notebook.
    """

    def __init__(self, tree: _core.Formula, maker: Callable[..., Any], *arguments: object) -> None:
        self._tree = tree
        self._recipe = maker, arguments

    def _as_formula(self) -> "Formula":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe

    def __deepcopy__(self, memo: object) -> "Formula":
        return self

    def __repr__(self) -> str:
        return self._tree.text()

    def _repr_latex_(self) -> str:
        return f"$${self._tree.latex()}$$"


def number(value: complex) -> Formula:
    return Formula(_core.Formula(complex(value)), number, value)


def tree_of(x: Operand) -> _core.Formula:
    return x._as_formula()._tree if isinstance(x, Composable) else _core.Formula(complex(x))


def _quotient(a: _core.Formula, b: _core.Formula) -> _core.Formula:
    return a.times(b.power(-1))


def _joined(
    sign: Callable[[Any, Any], Any],
    join: Callable[[_core.Formula, _core.Formula], _core.Formula],
    a: Operand,
    b: Operand,
) -> Formula:
    for x in (a, b):
        if not isinstance(x, Composable | Complex):
            raise TypeError(
                f"a formula holds formulas and numbers, not {type(x).__name__}; use stencil() for"
                " the entries of a stencil, and kron() for a small matrix"
            )
    return Formula(join(tree_of(a), tree_of(b)), sign, a, b)
