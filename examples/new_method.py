"""Take a CG formula from an idea to a proof and a performance profile."""

import subprocess
import sys

import symcg

# The idea: PRP's beta, cut off at 0. The prover finds a run on which its direction points uphill.
idea = "beta = max(0, dot(g, y))/norm(g_prev)^2"
verdict = symcg.verify(idea, "descent", line_search="strong-wolfe")
print(verdict.summary)
assert verdict.status == "refuted"

# The repair: take out the part of d_prev that lies along g.
repaired = symcg.Method(f"{idea}; d = -g + beta*(d_prev - dot(g, d_prev)/norm(g)^2*g)", name="projected")
for claim in ("sufficient-descent", "global-convergence"):
    verdict = symcg.verify(repaired, claim, line_search="strong-wolfe")
    print(verdict.summary)
    assert verdict.status == "proved"
with open("theorem.tex", "w", encoding="utf-8") as file:
    file.write(verdict.latex())

problems = ["ext-rosenbrock", "ext-wood", "ext-beale", "ext-powell", "raydan-1", "hager", "dixmaane"]
study = symcg.Study(
    problems,
    [repaired, "prp+", "fr", "dy"],
    sizes=[120, 600, 1200, 6000],
    line_search="strong-wolfe",
    first_step="shanno-phua",
)
results = study.run("comparison", jobs=1, report=False, progress=False)
print(results.compare("projected", "prp+"))
subprocess.run(
    [sys.executable, "-m", "symcg", "profile", "comparison", "--out", "new_method.png"], check=True
)
