"""A network of two tanh layers and one output, with its Jacobian in the weights."""

from collections.abc import Sequence

import numpy as np

Layers = Sequence[np.ndarray]  # each is inputs by outputs, with the biases as its last row


def random_layers(inputs: int, width: int, bias: float, rng: np.random.Generator) -> Layers:
    layers = []
    for fan_in, fan_out, sd in ((inputs, width, 0.6), (width, width, 0.6), (width, 1, 0.1)):
        layers.append(np.vstack([rng.normal(0, sd / np.sqrt(fan_in), (fan_in, fan_out)), np.zeros(fan_out)]))
    layers[-1][-1] = bias
    return layers


def shifted(layers: Layers, step: np.ndarray) -> Layers:
    """The layers plus a flat vector, ordered as the Jacobian's columns are."""
    parts = np.split(step, np.cumsum([layer.size for layer in layers])[:-1])
    return [layer + part.reshape(layer.shape) for layer, part in zip(layers, parts, strict=True)]


def activations(layers: Layers, inputs: np.ndarray) -> list[np.ndarray]:
    """The inputs, both hidden layers and the output, each with its units last."""
    found = [inputs.reshape(-1, inputs.shape[-1])]
    for layer in layers:
        total = found[-1] @ layer[:-1]
        total += layer[-1]
        found.append(total if layer is layers[-1] else np.tanh(total, out=total))
    return [units.reshape(*inputs.shape[:-1], -1) for units in found]


def jacobian(layers: Layers, found: Sequence[np.ndarray], slopes: np.ndarray) -> np.ndarray:
    """For each row, the gradient of the sum over its columns of `slopes` times the output.

    Single precision is enough for a search direction, and halves the cost.
    """
    rows, blocks = len(slopes), []
    back = slopes[..., None].astype(np.float32)
    for depth in reversed(range(len(layers))):
        units = found[depth].astype(np.float32)
        blocks += [back.sum(axis=1), (units.transpose(0, 2, 1) @ back).reshape(rows, -1)]
        if depth:
            weights = layers[depth][:-1].T.astype(np.float32)
            back = (back.reshape(-1, len(weights)) @ weights).reshape(units.shape) * (1 - units**2)
    return np.concatenate(blocks[::-1], axis=1)
