/* What Python calls in the libraries that are generated for a problem. */
#ifndef SYMCG_PROBLEM_H
#define SYMCG_PROBLEM_H

#include "runtime/engine.h"

/* In every library: adds the library's functions to a problem. */
void symcg_install(symcg_engine *e);

/* In a problem's first library. A failure gives null, with report[0] the number of the check that refused the
 * sizes and then that check's numbers, or -1 if memory is short. */
symcg_engine *symcg_create(const long *sizes, const double *numbers, const void *const *data, long *report);
/* Once the engine is open: fills the tables that depend on sizes and data alone. */
void symcg_tabulate(symcg_engine *e);
void symcg_destroy(symcg_engine *e);

#endif
