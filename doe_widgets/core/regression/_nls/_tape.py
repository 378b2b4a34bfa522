"""An expression unrolled for a search, which asks for its Jacobian many times over."""

from typing import Any

import numpy as np

from doe_widgets.core._checks import Floats
from doe_widgets.core._expression import Expression, Token, _operand
from doe_widgets.core._operations import Operation


class Tape:
    """Reverse-mode derivatives of a curve on fixed columns, with no checks on the way.

    Whatever does not depend on a parameter is worked out once. Where a slope comes out as
    0 × ∞, the caller falls back on `Expression.gradient`, which resolves it.
    """

    def __init__(self, curve: Expression, parameters: tuple[str, ...], columns: dict[str, Any]):
        self._p = len(parameters)
        self._values: list[Any] = [np.float64(0)] * self._p  # the parameters come first
        self._steps: list[tuple[Operation, list[int], int]] = []
        self._moving = set(range(self._p))
        stack: list[int] = []
        for step in curve._program:
            if isinstance(step, Token) and step.kind == "name" and step.value in parameters:
                stack.append(parameters.index(step.value))
                continue
            slot, value = len(self._values), None
            if isinstance(step, Token):
                value = _operand(step, columns)
            else:
                count = len(step.partials)
                stack, inputs = stack[:-count], stack[-count:]
                if self._moving.isdisjoint(inputs):
                    value = step.apply([(self._values[at], {}) for at in inputs], curve.text)[0]
                else:
                    self._moving.add(slot)
                    self._steps.append((step, inputs, slot))
            self._values.append(value)
            stack.append(slot)
        self._last = stack[0]

    def run(self, theta: Floats, rows: int) -> tuple[Floats, Floats]:
        """The curve and its Jacobian."""
        values = self._values
        values[: self._p] = theta
        for operation, inputs, slot in self._steps:
            values[slot] = operation.function(*[values[at] for at in inputs])
        slopes: dict[int, Any] = {self._last: 1.0}
        for operation, inputs, slot in reversed(self._steps):
            arguments = [values[at] for at in inputs]
            for partial, at in zip(operation.partials, inputs, strict=True):
                if at in self._moving:
                    slope = slopes[slot] * partial(values[slot], *arguments)
                    slopes[at] = slopes[at] + slope if at in slopes else slope
        both = np.empty((self._p + 1, rows))
        both[-1] = values[self._last]
        for at in range(self._p):
            both[at] = slopes[at]
        return both[-1], both[:-1].T
