/* The parts that an exported solver may leave out. The library has them all.
 *
 * Put `#if WITH_...` around each call that leads into a part, and that cannot run without it. An export
 * drops those lines, and then every definition that is no longer used (symcg/export/pruning.py). */
#ifndef SYMCG_SOLVER_PARTS_H
#define SYMCG_SOLVER_PARTS_H

#define WITH_FINISH 1   /* of a solve that has no gtol */
#define WITH_SUPPLIED 1 /* a preconditioner from a library of its own */
#define WITH_DIAGONAL 1 /* the diagonal preconditioner */
#define WITH_HANDOVER 1 /* to Newton's method, from one that is too slow */
#define WITH_RAY 1      /* analytic steps */

#endif
