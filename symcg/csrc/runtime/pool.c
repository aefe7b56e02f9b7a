#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include "runtime/pool.h"
#include "runtime/affinity.h"

static void run_serially(int chunks, pool_task *task, void *job) {
  for (int chunk = 0; chunk < chunks; chunk++) task(job, chunk, 0);
}

#if !SYMCG_HAS_THREADS

void pool_run(int threads, int chunks, pool_task *task, void *job) {
  (void)threads;
  run_serially(chunks, task, job);
}

#else
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

enum {
  SPINS_BEFORE_SLEEP = 3000, /* outlasts the gap between two sweeps of a solve */
  WORKER_STACK_BYTES = 4 << 20,
  CACHE_LINE_BYTES = 64
};

/* A job's ticket packs its serial number, its chunks and its threads, so that one atomic load gives all
 * three. A worker that comes late holds an old ticket, with which it can claim nothing. No ticket is 0. */
typedef unsigned long job_ticket;

static job_ticket next_ticket(job_ticket previous, int chunks, int threads) {
  job_ticket serial = (previous >> 16) + 1;
  return serial << 16 | (job_ticket)chunks << 8 | (job_ticket)threads;
}

static int chunks_of(job_ticket ticket) { return ticket >> 8 & 255; }
static int threads_of(job_ticket ticket) { return ticket & 255; }

static struct {
  atomic_int is_taken; /* by one caller, who alone writes the next four members */
  int worker_count;
  pthread_t workers[POOL_MOST_THREADS];
  pool_task *task; /* a worker may read these two only while it holds a chunk */
  void *job;

  pthread_mutex_t lock; /* for going to sleep and waking */
  pthread_cond_t job_posted, job_finished;
  atomic_int workers_sleep, caller_sleeps;

  /* Threads spin on these or compete for them, so each has a cache line of its own. */
  _Alignas(CACHE_LINE_BYTES) atomic_ulong ticket;
  _Alignas(CACHE_LINE_BYTES) atomic_int unfinished_chunks;
  struct {
    _Alignas(CACHE_LINE_BYTES) atomic_ulong ticket; /* the job's, or 0 once the chunk is claimed */
  } chunks[POOL_MOST_CHUNKS];
} pool = {.lock = PTHREAD_MUTEX_INITIALIZER,
          .job_posted = PTHREAD_COND_INITIALIZER,
          .job_finished = PTHREAD_COND_INITIALIZER};

static void spin_pause(void) {
#if defined(__x86_64__) || defined(__i386__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  __asm__ volatile("isb");
#endif
}

/* What the caller and the workers both do. */

static bool run_if_unclaimed(job_ticket ticket, int chunk, int thread) {
  atomic_ulong *claim = &pool.chunks[chunk].ticket;
  /* Looking first leaves the cache line shared where the exchange would fail anyway. */
  if (atomic_load_explicit(claim, memory_order_relaxed) != ticket) return false;
  if (!atomic_compare_exchange_strong(claim, &ticket, 0)) return false;
  pool.task(pool.job, chunk, thread);
  return true;
}

static void report_finished(int count) {
  bool was_last = atomic_fetch_sub(&pool.unfinished_chunks, count) == count;
  if (was_last && atomic_load(&pool.caller_sleeps)) {
    pthread_mutex_lock(&pool.lock);
    pthread_cond_signal(&pool.job_finished);
    pthread_mutex_unlock(&pool.lock);
  }
}

/* A thread runs its own share first, whose data is in its cache from the last sweep. It then steals the
 * others' chunks backwards, from the end that their owners reach last. */
static void run_share(job_ticket ticket, int thread) {
  int chunks = chunks_of(ticket), threads = threads_of(ticket);
  if (thread >= threads) return;
  int first = thread * chunks / threads;
  int last = (thread + 1) * chunks / threads;
  int finished = 0;
  for (int chunk = first; chunk < last; chunk++) finished += run_if_unclaimed(ticket, chunk, thread);
  for (int chunk = first - 1; chunk >= 0; chunk--) finished += run_if_unclaimed(ticket, chunk, thread);
  for (int chunk = chunks - 1; chunk >= last; chunk--) finished += run_if_unclaimed(ticket, chunk, thread);
  if (finished) report_finished(finished);
}

/* The workers. */

/* May return `seen` again, which does no harm: that job has no chunk left to claim. */
static job_ticket wait_for_job(job_ticket seen) {
  for (int spin = 0; spin < SPINS_BEFORE_SLEEP && atomic_load(&pool.ticket) == seen; spin++) spin_pause();
  if (atomic_load(&pool.ticket) == seen) {
    pthread_mutex_lock(&pool.lock);
    atomic_store(&pool.workers_sleep, 1); /* before the test, so that no job can slip between the two */
    if (atomic_load(&pool.ticket) == seen) pthread_cond_wait(&pool.job_posted, &pool.lock);
    affinity_restore();
    pthread_mutex_unlock(&pool.lock);
  }
  return atomic_load(&pool.ticket);
}

static void *worker_main(void *thread_number) {
  int thread = (int)(size_t)thread_number;
  for (job_ticket ticket = 0;;) {
    ticket = wait_for_job(ticket);
    run_share(ticket, thread);
  }
  return NULL;
}

/* A forked child has none of its parent's threads, which may have held the lock or been inside a job. */
static void reset_after_fork(void) {
  pthread_mutex_init(&pool.lock, NULL);
  pthread_cond_init(&pool.job_posted, NULL);
  pthread_cond_init(&pool.job_finished, NULL);
  for (int chunk = 0; chunk < POOL_MOST_CHUNKS; chunk++) atomic_store(&pool.chunks[chunk].ticket, 0);
  atomic_store(&pool.is_taken, 0);
  atomic_store(&pool.workers_sleep, 0);
  atomic_store(&pool.caller_sleeps, 0);
  pool.worker_count = 0;
}

/* If the system refuses a thread, the others steal its share. */
static void start_workers(int wanted) {
  static bool watches_fork;
  if (!watches_fork) watches_fork = pthread_atfork(NULL, NULL, reset_after_fork) == 0;

  /* Workers inherit this mask, and so leave signals to the program's own threads. */
  sigset_t all_signals, callers_mask;
  sigfillset(&all_signals);
  pthread_sigmask(SIG_SETMASK, &all_signals, &callers_mask);

  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, WORKER_STACK_BYTES);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  while (pool.worker_count < wanted) {
    void *thread_number = (void *)(size_t)(pool.worker_count + 1);
    if (pthread_create(&pool.workers[pool.worker_count], &attributes, worker_main, thread_number) != 0) break;
    pool.worker_count++;
  }
  pthread_attr_destroy(&attributes);

  pthread_sigmask(SIG_SETMASK, &callers_mask, NULL);
  atomic_store(&pool.workers_sleep, 1); /* a new thread, like a woken one, may start on this core */
}

/* The caller. */

static job_ticket post_job(int threads, int chunks, pool_task *task, void *job) {
  job_ticket ticket = next_ticket(atomic_load(&pool.ticket), chunks, threads);
  pool.task = task;
  pool.job = job;
  atomic_store_explicit(&pool.unfinished_chunks, chunks, memory_order_relaxed);
  for (int chunk = 0; chunk < chunks; chunk++)
    atomic_store_explicit(&pool.chunks[chunk].ticket, ticket, memory_order_release);
  atomic_store(&pool.ticket, ticket);
  return ticket;
}

static void wake_workers(void) {
  if (!atomic_load(&pool.workers_sleep)) return;
  pthread_mutex_lock(&pool.lock);
  atomic_store(&pool.workers_sleep, 0);
  affinity_exclude_this_core(pool.workers, pool.worker_count);
  pthread_cond_broadcast(&pool.job_posted);
  pthread_mutex_unlock(&pool.lock);
}

static void wait_until_finished(void) {
  for (int spin = 0; spin < SPINS_BEFORE_SLEEP && atomic_load(&pool.unfinished_chunks); spin++) spin_pause();
  if (!atomic_load(&pool.unfinished_chunks)) return;
  /* Sleeping frees this core for a worker that has lost its own. */
  pthread_mutex_lock(&pool.lock);
  atomic_store(&pool.caller_sleeps, 1);
  while (atomic_load(&pool.unfinished_chunks)) pthread_cond_wait(&pool.job_finished, &pool.lock);
  atomic_store(&pool.caller_sleeps, 0);
  pthread_mutex_unlock(&pool.lock);
}

static bool try_to_take_pool(void) { return !atomic_exchange(&pool.is_taken, 1); }

void pool_run(int threads, int chunks, pool_task *task, void *job) {
  if (threads > chunks) threads = chunks;
  if (threads < 2 || !try_to_take_pool()) {
    run_serially(chunks, task, job);
    return;
  }
  if (pool.worker_count < threads - 1) start_workers(threads - 1);
  job_ticket ticket = post_job(threads, chunks, task, job);
  wake_workers();
  run_share(ticket, 0);
  wait_until_finished();
  atomic_store_explicit(&pool.is_taken, 0, memory_order_release);
}

#endif
