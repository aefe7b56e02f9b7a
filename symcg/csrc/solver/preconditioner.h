/* A positive definite approximation M to the Hessian that is cheap to invert: the identity, the Hessian's
 * diagonal, or one that is supplied. It only changes the inner product, so every method runs on it unchanged.
 *
 * The diagonal is applied tile by tile, inside other sweeps. A supplied M takes a pass of its own. */
#ifndef SYMCG_SOLVER_PRECONDITIONER_H
#define SYMCG_SOLVER_PRECONDITIONER_H

#include "solver/oracle.h"
#include "solver/supplied.h"
#include "solver/tile.h"

typedef struct {
  const double *scaling;          /* the diagonal of M's inverse, or null unless M is diagonal */
  symcg_preconditioner *supplied; /* or null unless M is that */
  /* Two vectors. The first holds `scaling`, or else they hold a supplied M's inverse times g and g_prev. */
  double *storage, *spare;
  double mean_curvature; /* the mean of the latest candidate's diagonal */
  long solves;           /* with a supplied M, so far */
} preconditioner;

/* A new M that has been built but not adopted, and what there is to judge it by.
 * Unevenness is the arithmetic over the harmonic mean: 1 if all entries are equal, and hardly moved by a few.
 */
typedef struct {
  double unevenness; /* of its diagonal */
  double misfit;     /* the unevenness of its ratio to the present M */
  double spread;     /* the largest entry of that ratio over the smallest */
  double along_d;    /* d.M d */
  double gg;         /* g.g in its inner product */
} preconditioner_candidate;

/* Begins as the identity. `storage` holds two vectors, `stride` apart. */
INTERNAL void preconditioner_init(preconditioner *m, double *storage, long stride);

static inline bool preconditioner_is_identity(const preconditioner *m) { return !m->scaling && !m->supplied; }

/* Builds a candidate at x into the vector `scratch`, with one sweep. M stays as it is. */
INTERNAL preconditioner_candidate preconditioner_setup(preconditioner *m, oracle *o, const double *x,
                                                       const double *g, const double *d, double *scratch);

/* Makes the candidate M, and leaves another free vector in `*scratch`. */
INTERNAL void preconditioner_adopt(preconditioner *m, double **scratch);

/* Makes `supplied` M. It must have been updated. */
INTERNAL void preconditioner_use(preconditioner *m, symcg_preconditioner *supplied);

/* For a supplied M: sets z, which is not v, to M's inverse times v. Returns v.z. */
static inline double preconditioner_solve(preconditioner *m, oracle *o, const double *v, double *z) {
  m->solves++;
  const double vz = m->supplied->apply(m->supplied, o->objective, v, z);
  if (o->box) box_restrict(o->box, o->objective, z); /* M may be from another face */
  return vz;
}

/* Goes back to the identity. */
INTERNAL void preconditioner_drop(preconditioner *m);

/* M's inverse times v, in the body of a FOR_TILE, so that applying M takes no pass of its own.
 * `scaled` is a constant that says whether there is a `scaling`. */
#define PRECONDITIONER_APPLY(scaled, scaling, v) ((scaled) ? (real)(AT(scaling) * (v)) : (real)(v))

#endif
