"""A small fitted scorer: dense layers with rectifiers between them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Self

import numpy as np

from edge.signals import Samples


class Network:
    def __init__(self, layers: Sequence[Samples]) -> None:
        """Each layer has a row for each input, and a last row of biases."""
        self.layers = layers
        *self._hidden, self._output = [(layer[:-1], layer[-1]) for layer in layers]

    @classmethod
    def from_table(cls, widths: Sequence[int], thousandths: str) -> Self:
        shapes = [(inputs + 1, outputs) for inputs, outputs in pairwise(widths)]
        ends = np.cumsum([rows * columns for rows, columns in shapes])
        parts = np.split(np.array(thousandths.split(), float) / 1000, ends[:-1])
        return cls([part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)])

    def log_odds(self, features: Samples) -> Samples:
        """One value, in a last axis of length 1, for each row of features."""
        for weights, biases in self._hidden:
            features = np.maximum(features.dot(weights) + biases, 0.0)
        weights, biases = self._output
        return np.asarray(features.dot(weights) + biases)
