"""The forward pass of DINOv2 (Oquab et al., 2023), a vision transformer, in NumPy."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import cv2
import numpy as np

PATCH = 14
_LAYERS, _KEPT = 12, (5, 8, 11)
_HEADS = 6
_MEAN = np.array([0.485, 0.456, 0.406], np.float32)
_DEVIATION = np.array([0.229, 0.224, 0.225], np.float32)

Weights = Mapping[str, np.ndarray]


def forward(
    weights: Weights, pixels: np.ndarray, check_cancelled: Callable[[], None] = lambda: None
) -> np.ndarray:
    """Compute the tokens of three layers: (1 + patches, 3, 384), the whole image's token first.

    `pixels` is RGB from 0 to 255, and a whole number of patches each way.
    """
    tokens, kept = _embed_patches(weights, pixels), []
    for number in range(_LAYERS):
        check_cancelled()
        prefix = f"encoder.layer.{number}."
        layer = {name.removeprefix(prefix): value for name, value in weights.items() if prefix in name}
        tokens += layer["layer_scale1.lambda1"] * _attention(layer, _layer_norm(layer, "norm1", tokens))
        hidden = _gelu(_linear(layer, "mlp.fc1", _layer_norm(layer, "norm2", tokens)))
        tokens += layer["layer_scale2.lambda1"] * _linear(layer, "mlp.fc2", hidden)
        if number in _KEPT:
            kept.append(_layer_norm(weights, "layernorm", tokens))
    return np.stack(kept, axis=1)


def standardise_pixels(pixels: np.ndarray) -> np.ndarray:
    """Subtract ImageNet's mean from RGB values in 0 to 255, and divide by its standard deviation."""
    return (pixels.astype(np.float32) / 255 - _MEAN) / _DEVIATION


def _embed_patches(weights: Weights, pixels: np.ndarray) -> np.ndarray:
    rows, columns = (side // PATCH for side in pixels.shape[:2])
    patches = standardise_pixels(pixels).reshape(rows, PATCH, columns, PATCH, 3).transpose(0, 2, 4, 1, 3)
    tokens = _linear(weights, "embeddings.patch_embeddings.projection", patches.reshape(rows * columns, -1))
    positions = weights["embeddings.position_embeddings"][0]
    side = round((len(positions) - 1) ** 0.5)
    planes = np.ascontiguousarray(positions[1:].T).reshape(-1, side, side)
    stretched = [cv2.resize(plane, (columns, rows), interpolation=cv2.INTER_CUBIC) for plane in planes]
    tokens += np.reshape(stretched, (len(planes), -1)).T
    return np.vstack([weights["embeddings.cls_token"][0] + positions[:1], tokens])


def _linear(weights: Weights, name: str, x: np.ndarray) -> np.ndarray:
    y = x @ weights[f"{name}.weight"].reshape(-1, x.shape[1]).T
    y += weights[f"{name}.bias"]
    return y


def _layer_norm(weights: Weights, name: str, x: np.ndarray) -> np.ndarray:
    y = x - x.mean(axis=1, keepdims=True)
    y /= np.sqrt(np.einsum("ij,ij->i", y, y)[:, None] / x.shape[1] + 1e-6)
    return y * weights[f"{name}.weight"] + weights[f"{name}.bias"]


def _attention(layer: Weights, x: np.ndarray) -> np.ndarray:
    queries, keys, values = (
        np.hsplit(_linear(layer, f"attention.attention.{part}", x), _HEADS)
        for part in ("query", "key", "value")
    )
    heads = []
    for query, key, value in zip(queries, keys, values, strict=True):
        shares = (query * query.shape[1] ** -0.5) @ key.T
        shares -= shares.max(axis=1, keepdims=True)
        np.exp(np.maximum(shares, -60, out=shares), out=shares)  # denormal numbers are very slow
        heads.append(shares @ value / shares.sum(axis=1, keepdims=True))
    return _linear(layer, "attention.output.dense", np.hstack(heads))


def _gelu(x: np.ndarray) -> np.ndarray:
    """Compute x·Φ(x) to within 0.00003. NumPy's tanh is many times as fast as SciPy's erf."""
    squares = np.minimum(x * x, 50)
    y = np.tanh(x * (0.7975079 + squares * (0.0370056 - 0.00035152 * squares)))
    y += 1
    y *= x
    y *= 0.5
    return y
