/* The process's pool of threads, made for sweeps that last microseconds.
 *
 * The caller works too, and waits only for chunks that another thread has begun. So a worker that gets no
 * core delays nothing, which a barrier cannot offer. Unlike libgomp, the pool starts afresh after fork. */
#ifndef SYMCG_POOL_H
#define SYMCG_POOL_H

#include "runtime/settings.h"

enum { POOL_MOST_CHUNKS = 64, POOL_MOST_THREADS = SYMCG_HAS_THREADS ? POOL_MOST_CHUNKS : 1 };

/* Tasks of one job that run at the same time have different values of `thread`. The caller's is 0. */
typedef void pool_task(void *job, int chunk, int thread);

/* Runs `task` once for each 0 <= chunk < chunks, with 0 <= thread < threads, and returns when all are done.
 * Any thread may call it. While the pool serves one caller, another runs its own chunks itself. */
void pool_run(int threads, int chunks, pool_task *task, void *job);

#endif
