#include <math.h>

/* Derivative number `order` of digamma, for order >= 1 and x >= 0. Up to its sign, that is
   order! * Sum(1/(x + k)^(order + 1)), whose tail comes from the Euler-Maclaurin formula. */
static inline double polygamma(double order, double x) {
  static const double bernoulli[] = {1.0 / 6,  -1.0 / 30,     1.0 / 42, -1.0 / 30,
                                     5.0 / 66, -691.0 / 2730, 7.0 / 6,  -3617.0 / 510};
  const int n = (int)order, terms = 12 + 2 * n;
  const double z = x + terms;
  double sum = 1.0 / n + 0.5 / z, weight = (n + 1) / (2 * z * z);
  for (int k = 1; k <= 8; k++) {
    sum += bernoulli[k - 1] * weight;
    weight *= (2.0 * k + n) * (2.0 * k + n + 1) / ((2 * k + 1) * (2 * k + 2) * z * z);
  }
  for (int j = 1; j <= n; j++) sum *= j / z;
  for (int k = terms - 1; k >= 0; k--) {
    const double inverse = 1.0 / (x + k);
    double term = inverse;
    for (int j = 1; j <= n; j++) term *= j * inverse;
    sum += term;
  }
  return x < 0 ? NAN : n % 2 ? sum : -sum;
}
