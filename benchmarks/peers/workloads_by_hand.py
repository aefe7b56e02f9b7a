"""The workloads with gradients derived by hand, in NumPy and SciPy or in Numba.

Each takes the unknowns and the data by name, and returns the value and the gradient by each unknown.
"""

import numpy as np
from numba import get_num_threads, njit, prange
from scipy.special import digamma, expit, gammaln


def logistic(w, b, X, y):
    margin = y * (X @ w + b)
    slope = -y * expit(-margin) / len(y)
    loss = np.sum(np.log1p(np.exp(-np.abs(margin))) - np.minimum(margin, 0))
    return (loss + w @ w / 2) / len(y), (slope @ X + w / len(y), slope.sum())


sparse_logistic = logistic


def softmax(W, X, Y):
    scores = W.T @ X.T  # with the classes first, the sums over them are fast
    scores -= scores.max(axis=0)
    weights = np.exp(scores)
    totals = weights.sum(axis=0)
    loss = np.log(totals).sum() - np.einsum("ki,ik", scores, Y) + np.vdot(W, W) / 2
    weights /= totals
    weights -= Y.T
    return loss / len(Y), (((weights @ X).T + W) / len(Y),)


def low_rank(U, V, A):
    misfit = U @ V.T
    misfit -= A
    return np.vdot(misfit, misfit), (2 * (misfit @ V), 2 * (U.T @ misfit).T)


def many_right_hand_sides(X, A, B):
    misfit = A @ X
    misfit -= B
    gradient = A.T @ misfit
    gradient *= 2
    return np.vdot(misfit, misfit), (gradient,)


def network(W, b, v, c, X, y):
    hidden = X @ W
    hidden += b
    np.tanh(hidden, out=hidden)
    misfit = hidden @ v + c - y
    slope = 2 * misfit / len(y)
    by_v = slope @ hidden + 0.02 * v
    hidden *= hidden
    np.subtract(1, hidden, out=hidden)
    hidden *= slope[:, None]
    loss = misfit @ misfit / len(y) + 0.01 * (np.vdot(W, W) + b @ b + v @ v)
    return loss, ((X.T @ hidden) * v + 0.02 * W, hidden.sum(axis=0) * v + 0.02 * b, by_v, slope.sum())


def negative_binomial(w, s, X, y, log_factorials):
    score, r = X @ w, np.exp(s)
    total = r + np.exp(score)
    log_total, share = np.log(total), (r + y) / total
    loss = gammaln(r) - r * s + log_factorials - np.mean(gammaln(y + r) + y * score - (r + y) * log_total)
    by_r = digamma(r) - s - 1 - np.mean(digamma(y + r) - log_total - share)
    return loss, ((share * (total - r) - y) @ X / len(y), r * by_r)


NUMPY = (logistic, softmax, low_rank, many_right_hand_sides, network, negative_binomial)


# In the loops below each of `parts` threads adds to a gradient of its own.


def lennard_jones(parts, p):
    x, y, z = p[:, 0].copy(), p[:, 1].copy(), p[:, 2].copy()
    forces, energy = np.zeros((parts, 3, len(p))), 0.0
    for part in prange(parts):
        for i in range(part, len(p), parts):
            xs, ys, zs = x[i + 1 :], y[i + 1 :], z[i + 1 :]
            gx, gy, gz = forces[part, 0, i + 1 :], forces[part, 1, i + 1 :], forces[part, 2, i + 1 :]
            xi, yi, zi = x[i], y[i], z[i]
            sx = sy = sz = own = 0.0
            for j in range(len(xs)):
                dx, dy, dz = xi - xs[j], yi - ys[j], zi - zs[j]
                inverse = 1 / (dx * dx + dy * dy + dz * dz)
                sixth = inverse * inverse * inverse
                own += sixth * sixth - sixth
                pull = (24 * sixth - 48 * sixth * sixth) * inverse
                sx, sy, sz = sx + pull * dx, sy + pull * dy, sz + pull * dz
                gx[j] -= pull * dx
                gy[j] -= pull * dy
                gz[j] -= pull * dz
            forces[part, 0, i] += sx
            forces[part, 1, i] += sy
            forces[part, 2, i] += sz
            energy += own
    return 4 * energy, (forces.sum(axis=0).T,)


def springs(parts, p, a, b, L, held, home):
    forces, energy = np.zeros((parts, len(p), 2)), 0.0
    for part in prange(parts):
        g = forces[part]
        for e in range(part * len(L) // parts, (part + 1) * len(L) // parts):
            i, j = a[e], b[e]
            dx, dy = p[i, 0] - p[j, 0], p[i, 1] - p[j, 1]
            length = np.sqrt(dx * dx + dy * dy)
            energy += (length - L[e]) ** 2
            pull = 1 - L[e] / length
            g[i, 0] += pull * dx
            g[i, 1] += pull * dy
            g[j, 0] -= pull * dx
            g[j, 1] -= pull * dy
    g = forces[0]
    for i in prange(len(p)):
        for k in range(2):
            offset = p[i, k] - home[i, k]
            energy += held[i] * offset * offset
            g[i, k] += held[i] * offset
            for other in range(1, parts):
                g[i, k] += forces[other, i, k]
    return energy / 2, (g,)


def completion(parts, U, V, row, column, rating):
    rank, loss = U.shape[1], 0.0
    by_u, by_v = np.zeros((parts, len(U), rank)), np.zeros((parts, len(V), rank))
    for part in prange(parts):
        for e in range(part * len(row) // parts, (part + 1) * len(row) // parts):
            i, j, misfit = row[e], column[e], -rating[e]
            for k in range(rank):
                misfit += U[i, k] * V[j, k]
            loss += misfit * misfit
            for k in range(rank):
                by_u[part, i, k] += misfit * V[j, k]
                by_v[part, j, k] += misfit * U[i, k]
    weight = 2 / len(U)
    loss += np.sum(U**2) + np.sum(V**2)
    return loss / len(U), (weight * (by_u.sum(axis=0) + U), weight * (by_v.sum(axis=0) + V))


NUMBA = (lennard_jones, springs, completion)


def variants(name):
    """The hand-written versions of a workload, by the name of their peer."""
    function = globals().get(name)
    if function in NUMPY:
        return {"NumPy": function}
    if function not in NUMBA:
        return {}
    options = {"fastmath": True, "error_model": "numpy"}
    serial, parallel = njit(**options)(function), njit(parallel=True, **options)(function)
    return {
        "Numba/serial": lambda **named: serial(1, **named),
        "Numba/parallel": lambda **named: parallel(get_num_threads(), **named),
    }
