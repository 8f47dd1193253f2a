"""Whitening and the removal of covariates, each done once before any permutation."""

import numpy as np


def whiten(values: np.ndarray) -> np.ndarray:
    """Replace the centred Z = U S V' by U S (S^2 + mean S^2)^(-1/2) V', through the smaller Gram matrix."""
    centred = values - values.mean(axis=0)
    wide = centred if centred.shape[0] <= centred.shape[1] else centred.T
    squares, vectors = np.linalg.eigh(wide @ wide.T)
    whitened = (vectors / np.sqrt(squares + squares.mean())) @ (vectors.T @ wide)
    return np.ascontiguousarray(whitened if wide is centred else whitened.T)


def regress_out(values: np.ndarray, covariates: np.ndarray, is_case: np.ndarray) -> np.ndarray:
    """Subtract the covariates' part of a linear model that also holds an intercept and the group."""
    centred = covariates - covariates.mean(axis=0)
    centred /= np.linalg.norm(centred, axis=0)
    model = np.column_stack([centred, is_case, ~is_case])
    return values - centred @ (np.linalg.pinv(model, 1e-10)[:-2] @ values)
