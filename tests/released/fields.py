"""The fields that the manual of symcg 0.1.0 promises, in Python and in JSON."""

RESULT = {
    *("x", "fun", "jac", "success", "status", "message", "reason", "gradient_norm"),
    *("nit", "nfev", "njev", "nhev", "trials", "restarts", "replaced", "short_steps"),
    *("method", "line_search", "step_kind", "stages"),
}
RUN = {
    *("case", "solver", "problem", "n", "reason", "fun", "gradient_norm", "x", "message", "machine"),
    *("nit", "nfev", "njev", "nhev", "trials", "restarts", "replaced", "seconds", "repeats"),
}
VERDICT = {
    *("status", "summary", "hypotheses", "side_conditions", "invariants", "witness"),
    *("constant", "sigma", "tight", "factor", "notes", "obligations"),
}
WITNESS = {"gradients", "steps", "directions", "points", "values", "parameters"}
