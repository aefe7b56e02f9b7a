/* The quadratic model of f at the current point, from its exact Hessian H: Newton's step, and a direction of
 * negative curvature. Each unknown is measured in units of its own curvature, so its units do not matter.
 *
 * dense_model.c factors H, for few unknowns. krylov_model.c only multiplies by it. */
#ifndef SYMCG_SOLVER_LOCAL_MODEL_H
#define SYMCG_SOLVER_LOCAL_MODEL_H

#include "solver/iterate.h"

typedef struct {
  iterate *point;
  const double *start;
  double *d;       /* Newton's step or, once one has been found, a direction of negative curvature */
  double *firm;    /* the step without its part along directions whose curvature rounding may have made */
  double *scaling; /* 1/D, where D is a positive stand-in for the diagonal of H. See krylov_model.c for its
                      sign */
  double *inverse_diagonal; /* of H, up to sign; 0 for an entry without curvature */
  double *work;

  double decrement; /* -g.d: twice the fall that the step promises */
  double curvature; /* d.H d of a direction of negative curvature with d.D d = 1, or 0 */
  bool is_flat;     /* H may be singular */
  long products;    /* by H, for the present step or direction */

  /* The sizes of x, and of the part of it that the solve has made. */
  double largest_x, x_squared, moved_squared; /* the squares are weighted by D */

  /* Linear CG, for many unknowns. r.r is weighted by 1/D. */
  double alpha, beta, rr, first_rr;
  bool is_exhausted; /* further products would not improve d */
} local_model;

/* Where curvature is slight it may not last, so D keeps a step within so many times the size of x. */
static const double LONGEST_STEP = 10;
/* But an entry that began at 0 may be tiny by accident. If it has curvature, it may go as far as lowers f by
 * this share. */
static const double VISIBLE_FALL = 1e-10;
/* Relative to D, less curvature than this may come from the error in x. */
static const double SLIGHT_CURVATURE = 1e-8;

static inline bool model_is_dense(long size) { return size <= SYMCG_FEW_UNKNOWNS; }

static inline bool model_holds(const local_model *m, long k) {
  return m->point->oracle->box && box_holds(m->point->oracle->box, k);
}

/* The length of `work`. */
static inline long model_work_doubles(long size) {
  return model_is_dense(size) ? (2 * size + 3) * size : size;
}

/* Few unknowns: one column of H, with one sweep. After the last, it finds the step and returns true. */
INTERNAL bool dense_add_column(local_model *m);
/* Then puts the direction of least curvature into d, if that is negative. */
INTERNAL void dense_find_negative_curvature(local_model *m);

/* Many unknowns: takes the diagonal with one sweep, and begins a step. Each product then improves it. */
INTERNAL void krylov_begin_step(local_model *m);
INTERNAL void krylov_improve_step(local_model *m);
/* A search for negative curvature, which gives up the step. */
INTERNAL void krylov_begin_search(local_model *m);
INTERNAL void krylov_continue_search(local_model *m);

/* Sets the sizes of x. The models call it once they have D. */
INTERNAL void model_measure_x(local_model *m);

/* How far an entry of x may be from the minimum: the sum of these shares. */
typedef struct {
  double of_move;   /* of its distance from the start, or of its size if that is less */
  double of_size;   /* of its size */
  double of_start;  /* of its start, which is the only scale of an entry that tends to 0 */
  double of_others; /* of the size of the other entries, whose errors spread to it */
  double of_others_move;
} tolerance;

/* The largest ratio of an entry of the firm step to its tolerance. */
INTERNAL double model_error(const local_model *m, tolerance allowed);

#endif
