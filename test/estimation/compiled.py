"""The kernel's structs are dictionaries in Python; these turn them into arrays and back."""

import numpy as np


def struct(values):
    return dict(zip('xyzw', map(float, values), strict=False))


def array(value):
    return np.array([array(item) if isinstance(item, dict) else item for item in
                     (value[name] for name in 'xyzw' if name in value)])


def unit(vector):
    return vector / np.linalg.norm(vector, axis=-1, keepdims=True)
