"""The model's parameters, for standardised series, and what restricts them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..data.panel import Array

LARGEST_RHO = 0.999
LEAST_VARIANCE = 1e-5  # a series that another repeats would otherwise make the likelihood infinite


class Block(NamedTuple):
    """Factors that share a VAR, and the series that load on them."""

    name: str
    size: int
    members: Array  # of booleans


def factor_slices(blocks: list[Block]) -> list[slice]:
    """Return where each block's factors stand."""
    ends = np.cumsum([block.size for block in blocks])
    return [slice(end - block.size, end) for block, end in zip(blocks, ends, strict=True)]


def loads_on(blocks: list[Block]) -> Array:
    """Tell which series may load on which factor."""
    return np.column_stack([block.members for block in blocks for _ in range(block.size)])


def companion(transition: Array) -> Array:
    """Return the matrix that moves (f_t, ..., f_{t-p+1}) on by a month."""
    rank, size = transition.shape
    return np.vstack([transition, np.eye(size - rank, size)])


@dataclass(frozen=True, eq=False, repr=False)
class NowcastParameters:
    """See cpp/statespace/model.hpp."""

    loadings: Array
    transition: Array  # [A_1 ... A_p]
    shock: Array
    rho: Array
    variance: Array

    @property
    def order(self) -> int:
        """The order of the VAR."""
        return self.transition.shape[1] // len(self.transition)

    def as_vector(self) -> Array:
        """Return coordinates in which every point has valid variances and correlations."""
        root = np.linalg.cholesky(self.shock)
        parts = self.loadings, self.transition, root, np.arctanh(self.rho), np.log(self.variance)
        return np.concatenate([part.ravel() for part in parts])

    def at_vector(self, vector: Array) -> "NowcastParameters":
        """Return parameters of these shapes at such coordinates."""
        ends = np.cumsum([self.loadings.size, self.transition.size, self.shock.size, self.rho.size])
        loadings, transition, root, rho, variance = np.split(vector, ends)
        root = root.reshape(self.shock.shape)
        return NowcastParameters(
            loadings.reshape(self.loadings.shape),
            transition.reshape(self.transition.shape),
            root @ root.T,
            np.clip(np.tanh(rho), -LARGEST_RHO, LARGEST_RHO),
            np.exp(np.clip(variance, np.log(LEAST_VARIANCE), 50)),
        )

    def normalized(self, blocks: list[Block]) -> "NowcastParameters":
        """Return the same model with uncorrelated factors of variance 1, each block's strongest first."""
        from scipy.linalg import solve_discrete_lyapunov

        rank, size = self.transition.shape
        covariance = solve_discrete_lyapunov(companion(self.transition), np.pad(self.shock, (0, size - rank)))
        turn = np.zeros((rank, rank))  # old factors = turn @ new ones
        for own in factor_slices(blocks):
            root = np.linalg.cholesky(covariance[own, own])
            loadings = self.loadings[:, own] @ root
            axes = np.linalg.eigh(loadings.T @ loadings)[1][:, ::-1]
            turn[own, own] = root @ axes * np.where(np.sum((loadings @ axes) ** 3, axis=0) < 0, -1, 1)
        back = np.linalg.inv(turn)
        shock = back @ self.shock @ back.T
        return replace(
            self,
            loadings=self.loadings @ turn,
            transition=back @ self.transition @ np.kron(np.eye(self.order), turn),
            shock=(shock + shock.T) / 2,
        )

    def among(self, kept: Array) -> "NowcastParameters":
        """Return these parameters for the kept series, and no loadings for the others."""
        loadings = np.zeros((len(kept), self.loadings.shape[1]))
        rho, variance = np.zeros(len(kept)), np.ones(len(kept))
        loadings[kept], rho[kept], variance[kept] = self.loadings, self.rho, self.variance
        return replace(self, loadings=loadings, rho=rho, variance=variance)


def empty_months(order: int) -> int:
    """Count the months without data with which the core's grid begins."""
    return max(order, 4)
