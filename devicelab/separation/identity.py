"""The mark by which a separated file knows the model that it was made with."""

import hashlib

from devicelab.models.model import Model


def fingerprint(model: Model) -> str:
    arrays = sorted(model.predictor.arrays().items())
    return hashlib.sha256(b"".join(array.tobytes() for _, array in arrays)).hexdigest()[:16]
