"""The workloads for JAX. Each takes the unknowns and the data by name."""

import jax.numpy as jnp
from jax.scipy.special import gammaln, logsumexp


def logistic(w, b, X, y):
    return (jnp.sum(jnp.logaddexp(0, -y * (X @ w + b))) + w @ w / 2) / len(y)


sparse_logistic = logistic


def softmax(W, X, Y):
    scores = X @ W
    return (jnp.sum(logsumexp(scores, axis=1)) - jnp.sum(Y * scores) + jnp.sum(W**2) / 2) / len(Y)


def low_rank(U, V, A):
    return jnp.sum((U @ V.T - A) ** 2)


def many_right_hand_sides(X, A, B):
    return jnp.sum((A @ X - B) ** 2)


def completion(U, V, row, column, rating):
    misfit = jnp.sum(U[row] * V[column], axis=1) - rating
    return (misfit @ misfit + jnp.sum(U**2) + jnp.sum(V**2)) / len(U)


def network(W, b, v, c, X, y):
    return jnp.mean((jnp.tanh(X @ W + b) @ v + c - y) ** 2) + 0.01 * (jnp.sum(W**2) + b @ b + v @ v)


def denoising(u, f):
    corner = u[:-1, :-1]
    variation = jnp.sqrt((u[1:, :-1] - corner) ** 2 + (u[:-1, 1:] - corner) ** 2 + 1e-4)
    return jnp.sum((u - f) ** 2) / 2 + 0.1 * jnp.sum(variation)


def lennard_jones(p):
    """Over the whole square of pairs, which XLA runs faster than a list of them."""
    itself = jnp.eye(len(p))
    inverse = (1 - itself) / (sum((axis[:, None] - axis) ** 2 for axis in p.T) + itself)
    return 2 * jnp.sum(inverse**6 - inverse**3)


def springs(p, a, b, L, held, home):
    stretch = jnp.sqrt(jnp.sum((p[a] - p[b]) ** 2, axis=1)) - L
    return stretch @ stretch / 2 + jnp.sum(held[:, None] * (p - home) ** 2) / 2


def negative_binomial(w, s, X, y, log_factorials):
    score, r = X @ w, jnp.exp(s)
    varying = gammaln(y + r) + y * score - (r + y) * jnp.log(r + jnp.exp(score))
    return gammaln(r) - r * s + log_factorials - jnp.mean(varying)
