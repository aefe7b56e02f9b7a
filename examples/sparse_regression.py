"""Find the 20 features that matter among 5,000, from a sparse matrix with 2,000 rows: the lasso."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse

import symcg

random = np.random.default_rng(0)
A = scipy.sparse.random(2000, 5000, density=0.02, random_state=random, data_rvs=random.standard_normal)
truth = np.zeros(5000)
truth[random.choice(5000, 20, replace=False)] = random.choice([-1, 1], 20) * random.uniform(1, 3, 20)
y = A @ truth + 4 + 0.1 * random.normal(size=2000)

# The penalty sum(abs(w)) has a kink at each zero. With w = p - q and p, q >= 0 it is smooth.
problem = symcg.Problem.parse(
    "norm(A*(p - q) + b - y)^2/2 + penalty*sum(p + q)",
    variables=["p[n]", "q[n]", "b"],
    parameters=["A[m,n]", "y[m]", "penalty"],
)
result = symcg.minimize(
    problem.compile(A=A, y=y, penalty=5),
    {"p": 0, "q": 0, "b": 0},
    bounds={"p": (0, None), "q": (0, None)},
)
w = result.variables["p"] - result.variables["q"]

print(f"{np.count_nonzero(w)} weights are not zero, and the intercept is {result.variables['b']:.2f}")
assert result.success and np.array_equal(w != 0, truth != 0)

figure, axes = plt.subplots(figsize=(7, 3), layout="constrained")
axes.plot(w, linewidth=1, label="found")
axes.plot(np.flatnonzero(truth), truth[truth != 0], "o", fillstyle="none", label="true")
axes.set(xlabel="feature", ylabel="weight")
figure.legend(loc="outside right upper")
figure.savefig("sparse_regression.png")
