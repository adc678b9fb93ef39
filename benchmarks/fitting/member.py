"""One of the detector's networks."""

import numpy as np
from sklearn.neural_network import MLPClassifier

_UNITS, _EPOCHS, _DECAY = (32, 16), 28, 0.04


def fit_member(inputs: np.ndarray, is_source: np.ndarray, weights: np.ndarray, seed: int) -> list[np.ndarray]:
    """Return its layers, each with its biases as the last row."""
    network = MLPClassifier(_UNITS, alpha=_DECAY, batch_size=512, random_state=seed)
    for epoch in range(_EPOCHS):
        network.partial_fit(inputs, is_source, weights, [False, True])
        network._optimizer.learning_rate_init = 3e-3 * (1 - epoch / _EPOCHS)  # Adam has no public schedule
    return [np.vstack(layer) for layer in zip(network.coefs_, network.intercepts_, strict=True)]
