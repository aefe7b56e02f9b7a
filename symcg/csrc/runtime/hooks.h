/* Sweeps of one hook alone, for entries on which it cannot be fused with a kernel. */
#ifndef SYMCG_HOOKS_H
#define SYMCG_HOOKS_H

#include "runtime/objective.h"

enum { HOOK_COST = 6 }; /* the additions that a typical hook spends on an entry */

/* Runs hooks->before on the entries first <= k < last, of which there may be none. */
void hooks_run_before(symcg_hooks *hooks, int threads, long first, long last);

/* Hands those entries of `result` to hooks->after. */
void hooks_run_after(symcg_hooks *hooks, int threads, const double *result, long first, long last);

#endif
