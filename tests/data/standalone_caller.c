
/* The sum of exp(x[k]) - (k + 1) x[k], whose minimiser is x[k] = log(k + 1). */
#include <stdio.h>

enum { SIZE = 50 };

static void run_before(symcg_objective *self, symcg_hooks *hooks) {
  if (!hooks) return;
  memset(hooks->totals, 0, sizeof hooks->totals);
  if (hooks->before) hooks->before(hooks->state, 0, self->size, hooks->totals);
}

static double gradient(symcg_objective *self, const double *x, double *g, symcg_hooks *hooks) {
  double f = 0, tile[SIZE];
  run_before(self, hooks);
  for (int k = 0; k < SIZE; k++) f += exp(x[k]) - (k + 1) * x[k], tile[k] = exp(x[k]) - (k + 1);
  hooks->after(hooks->state, 0, SIZE, tile, hooks->totals);
  (void)g;
  return f;
}

static void line(symcg_objective *self, const double *x, const double *d, double alpha, double *phi,
                 symcg_hooks *hooks) {
  run_before(self, hooks);
  phi[0] = phi[1] = phi[2] = 0;
  for (int k = 0; k < SIZE; k++) {
    double at = x[k] + alpha * d[k], e = exp(at);
    phi[0] += e - (k + 1) * at;
    phi[1] += (e - (k + 1)) * d[k];
    phi[2] += e * d[k] * d[k];
  }
}

static void hessp(symcg_objective *self, const double *x, const double *d, double *out, symcg_hooks *hooks) {
  double tile[SIZE];
  run_before(self, hooks);
  for (int k = 0; k < SIZE; k++) tile[k] = exp(x[k]) * (d ? d[k] : 1);
  hooks->after(hooks->state, 0, SIZE, tile, hooks->totals);
  (void)out;
}

static void diagonal(symcg_objective *self, const double *x, double *out, symcg_hooks *hooks) {
  hessp(self, x, NULL, out, hooks);
}

int main(void) {
  symcg_objective objective = {SIZE, SYMCG_RAY_GENERAL, 1, gradient, line, NULL, hessp, diagonal, run_before};
  double x[SIZE] = {0}, error = 0;
  symcg_report report;
  const char *reason = solve(&objective, x, NULL, NULL, 1e-8, 1000, &report);
  for (int k = 0; k < SIZE; k++) error = fmax(error, fabs(x[k] - log(k + 1)));
  printf("%s %g\n", reason, error);
  return 0;
}
