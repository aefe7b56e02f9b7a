#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include "runtime/affinity.h"

#if SYMCG_HAS_THREADS && defined(__linux__)
#include <sched.h>

static cpu_set_t allowed_cores;

void affinity_exclude_this_core(const pthread_t *workers, int count) {
  int this_core = sched_getcpu();
  if (sched_getaffinity(0, sizeof allowed_cores, &allowed_cores) != 0) return;
  if (this_core < 0 || CPU_COUNT(&allowed_cores) < 2) return;
  cpu_set_t others = allowed_cores;
  CPU_CLR(this_core, &others);
  for (int k = 0; k < count; k++) pthread_setaffinity_np(workers[k], sizeof others, &others);
}

void affinity_restore(void) { sched_setaffinity(0, sizeof allowed_cores, &allowed_cores); }

#elif SYMCG_HAS_THREADS

void affinity_exclude_this_core(const pthread_t *workers, int count) {
  (void)workers;
  (void)count;
}

void affinity_restore(void) {}

#endif
