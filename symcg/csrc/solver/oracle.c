#include "solver/oracle.h"
#include "solver/curvature.h"

bool oracle_is_quadratic(const oracle *o) { return objective_is_quadratic(o->objective); }

const double *oracle_vector_sweep(oracle *o, before_hook work, void *state) {
  oracle_attach(o, work, NULL, state);
  o->objective->each(o->objective, &o->hooks);
  return o->hooks.totals;
}

double oracle_gradient_sweep(oracle *o, const double *x) {
  o->evaluations++;
  o->gradients++;
  return o->objective->gradient(o->objective, x, NULL, &o->hooks);
}

void oracle_line_sweep(oracle *o, const double *x, const double *d, double alpha, double *phi) {
  o->evaluations++;
  o->objective->line(o->objective, x, d, alpha, phi, o->hooks.before ? &o->hooks : NULL);
}

void oracle_ray_sweep(oracle *o, const double *x, const double *d, double scale, double *c) {
  o->evaluations++;
  o->objective->coefficients(o->objective, x, d, scale, c, o->hooks.before ? &o->hooks : NULL);
}

void oracle_hessp_sweep(oracle *o, const double *x, const double *d) {
  o->hessians++;
  if (o->box) box_wrap_hessian(o->box, &o->hooks);
  o->objective->hessp(o->objective, x, d, NULL, &o->hooks);
}

void oracle_diagonal_sweep(oracle *o, const double *x) {
  o->hessians++;
  if (o->box) box_wrap_hessian(o->box, &o->hooks);
  o->objective->diagonal(o->objective, x, NULL, &o->hooks);
}
