/* What a CG formula sees of the solver: inner products in, the weights of the direction out. */
#ifndef SYMCG_SOLVER_FORMULA_H
#define SYMCG_SOLVER_FORMULA_H

/* The vectors that a formula combines. The last two are the longer memory of Beale and Nazareth. */
typedef enum {
  SYMCG_G,
  SYMCG_G_PREV,
  SYMCG_Y,
  SYMCG_D_PREV,
  SYMCG_D_OLD,
  SYMCG_Y_OLD,
  SYMCG_BASIS
} symcg_vector;

/* The direction is the sum of weights[k] times vector k. `gram` holds their inner products.
 * A formula with a restart pair also sets weights[SYMCG_BASIS], to say whether the pair is renewed. */
typedef void (*symcg_formula)(double (*gram)[SYMCG_BASIS], double alpha, double alpha_prev, double f,
                              double f_prev, const double *parameters, double *weights);

#endif
