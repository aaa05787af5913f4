"""A small fitted scorer: dense layers with rectifiers between them."""

from collections.abc import Sequence

import numpy as np

from edge.signals import Samples


class Network:
    """Gives the log-odds of a class from features. With one layer it is a logistic model."""

    def __init__(self, layers: Sequence[Samples], limits: Samples | None = None) -> None:
        """Each layer has a row for each input, and a last row of biases.

        Each feature is held within plus and minus its limit, if any, so that no single one can decide.
        """
        self.layers, self.limits = layers, limits
        self._hidden = [(layer[:-1], layer[-1], np.zeros(layer.shape[1])) for layer in layers[:-1]]
        self._output = layers[-1][:-1], layers[-1][-1]

    def log_odds(self, features: Samples) -> Samples:
        """One value, in a last axis of length 1, for each row of features."""
        if self.limits is not None:
            features = features.clip(-self.limits, self.limits)
        for weights, biases, zeros in self._hidden:
            features = features.dot(weights)
            features += biases
            np.maximum(features, zeros, out=features)
        weights, biases = self._output
        return np.asarray(features.dot(weights) + biases)
