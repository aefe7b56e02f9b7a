/* Makes the pool's workers wake on other cores than the caller's.
 *
 * Linux often wakes a thread on the waker's own core, above all in a virtual machine, and the two then take
 * turns while another core idles. Elsewhere both functions do nothing. They share state, so call them under
 * one lock. */
#ifndef SYMCG_AFFINITY_H
#define SYMCG_AFFINITY_H

#include "runtime/settings.h"

#if SYMCG_HAS_THREADS
#include <pthread.h>

/* Bars `workers` from the core that the calling thread is on. */
void affinity_exclude_this_core(const pthread_t *workers, int count);

/* Lets the calling worker, now awake, use every core that its waker may. */
void affinity_restore(void);
#endif

#endif
