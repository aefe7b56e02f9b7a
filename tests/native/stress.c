/* Stresses the pool and the engine without Python. test_runtime.py runs it, and `make races` runs it under
 * ThreadSanitizer. Tasks write plain memory on purpose, so that the sanitizer sees any missing ordering. */
#define SYMCG_TILE 4
#define SYMCG_HALO_TILE 2
#define SYMCG_CHUNK_COST 40
#include "runtime/library.c"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CALLERS = 3, MOST_THREADS = 5, MOST_ENTRIES = 4000, SECONDS_UNTIL_HUNG = 60 };

#define CHECK(condition) ((condition) ? (void)0 : fail(#condition, __LINE__))

static void fail(const char *condition, int line) {
  fprintf(stderr, "stress.c:%d: %s is false\n", line, condition);
  _exit(1);
}

static int draw(unsigned *seed, int lowest, int highest) {
  return lowest + rand_r(seed) % (highest - lowest + 1);
}

/* The pool runs each chunk once, and no two at a time under one thread's number. */

typedef struct {
  int threads, runs[POOL_MOST_CHUNKS], runs_by_thread[MOST_THREADS];
} counting_job;

static void count_run(void *argument, int chunk, int thread) {
  counting_job *job = argument;
  CHECK(0 <= thread && thread < job->threads);
  int before = job->runs_by_thread[thread];
  if (chunk % 16 == 1) usleep(1); /* lets others in, even on one core */
  job->runs_by_thread[thread] = before + 1;
  job->runs[chunk]++;
}

static void check_counts(unsigned *seed) {
  counting_job job = {.threads = draw(seed, 1, MOST_THREADS)};
  int chunks = draw(seed, 1, POOL_MOST_CHUNKS), total = 0;
  pool_run(job.threads, chunks, count_run, &job);
  for (int chunk = 0; chunk < POOL_MOST_CHUNKS; chunk++) CHECK(job.runs[chunk] == (chunk < chunks));
  for (int thread = 0; thread < job.threads; thread++) total += job.runs_by_thread[thread];
  CHECK(total == chunks);
}

#if SYMCG_HAS_THREADS
/* Two chunks that wait for each other, so this hangs unless a worker wakes and takes part. */

typedef struct {
  atomic_int arrived;
  int worker_finished, worker_cores;
} meeting;

static int usable_cores(void) {
#ifdef __linux__
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) return CPU_COUNT(&cores);
#endif
  return 0;
}

static void meet(void *argument, int chunk, int thread) {
  meeting *job = argument;
  (void)chunk;
  atomic_fetch_add(&job->arrived, 1);
  while (atomic_load(&job->arrived) < 2) usleep(50);
  sigset_t blocked;
  pthread_sigmask(SIG_BLOCK, NULL, &blocked);
  CHECK(sigismember(&blocked, SIGINT) == (thread > 0));
  if (thread == 0) return;
  usleep(5000); /* the caller goes to sleep, and must be woken */
  job->worker_cores = usable_cores();
  job->worker_finished = 1;
}

static void check_worker_takes_part(void) {
  /* A worker that was not yet asleep stays off the caller's core until it next is. */
  for (int round = 0, worker_cores = -1; round < 3 || worker_cores != usable_cores(); round++) {
    CHECK(round < 200);
    meeting job = {0};
    usleep(5000);
    pool_run(2, 2, meet, &job);
    CHECK(job.worker_finished);
    worker_cores = job.worker_cores;
  }
}

static void check_forked_child_has_workers(void) {
#ifndef __SANITIZE_THREAD__ /* which cannot start threads after fork */
  pid_t child = fork();
  if (child == 0) {
    alarm(SECONDS_UNTIL_HUNG);
    check_worker_takes_part();
    _exit(0);
  }
  int status = -1;
  CHECK(waitpid(child, &status, 0) == child && status == 0);
#endif
}
#endif

/* The engine, on a stencil that hooks->before feeds and hooks->after drains. */

struct symcg_problem {
  symcg_engine engine;
  long reach, halo, terms;
  int fused, streams, has_nan, sums_first, is_tiled;
  symcg_use use;
  double x[MOST_ENTRIES], g[MOST_ENTRIES], received[MOST_ENTRIES];
  int before_calls[MOST_ENTRIES], after_calls[MOST_ENTRIES];
};

/* Whole numbers, whose sums are exact in any order. */
static double input(long k) { return (double)(k * 37 % 101 + 1); }

static double stencil(const symcg_problem *p, const double *x, long k) {
  long size = p->engine.objective.size, offset = p->reach * p->engine.row_length;
  double neighbours = (k >= offset ? x[k - offset] : 0) + (k + offset < size ? x[k + offset] : 0);
  return x[k] + neighbours + (p->engine.margin ? x[0] + x[size - 1] : 0);
}

static void feed(void *state, long first, long last, double *sums) {
  symcg_problem *p = state;
  for (long k = first; k < last; k++) {
    p->x[k] = input(k);
    p->before_calls[k]++;
    if (input(k) > sums[0]) sums[0] = input(k);
    if (p->has_nan && k == p->engine.objective.size / 2) sums[1] = NAN;
    sums[SYMCG_PEAKS] += 1;
  }
}

static void drain(void *state, long first, long last, const double *tile, double *sums) {
  symcg_problem *p = state;
  for (long k = first; k < last; k++) {
    p->received[k] = tile[k - first];
    p->after_calls[k]++;
    sums[SYMCG_SUMS - 1] += 1 / (1 + tile[k - first]); /* its last bits depend on the order */
  }
}

static void stencil_kernel(const symcg_problem *p, const symcg_point *at, long first, long last, double *g,
                           double *sums) {
  long length = p->engine.row_length;
  (void)sums;
  CHECK(first % p->engine.granule == 0);
  for (long k = first * length; k < last * length; k++) {
    double *entry = &g[k - first * length];
    *entry = stencil(p, at->x, k) + (p->use == SYMCG_ADDS_TO_RESULT ? *entry : 0);
  }
  if (first % 64 == 8) usleep(1); /* lets others in while the tile is in its buffer */
}

static void sum_kernel(const symcg_problem *p, const symcg_point *at, long first, long last, double *g,
                       double *sums) {
  CHECK(g == NULL);
  for (long k = first * p->engine.row_length; k < last * p->engine.row_length; k++) sums[0] += at->x[k];
}

static void scatter_kernel(const symcg_problem *p, const symcg_point *at, long first, long last,
                           double *sums) {
  double *g = at->targets[0];
  for (long i = first; i < last; i++) {
    *at->scratch = (double)i; /* a race, unless each thread has its own */
    g[i * 7 % p->engine.objective.size] += (double)i;
    sums[1] += 1 / (double)i;
  }
}

typedef struct {
  double known[2], totals[SYMCG_SUMS];
} outcome;

/* Calls the engine as generated code does. */
static outcome evaluate(symcg_problem *p) {
  symcg_engine *e = &p->engine;
  long size = e->objective.size;
  outcome result = {{0}, {0}};
  symcg_hooks hooks = {.before = feed, .after = drain, .state = p, .totals = {1e9, 1e9, 1e9}};
  symcg_point at = {.x = p->x, .known = result.known, .count = 2};
  double *g = e->begin(e, p->streams ? NULL : p->g, &hooks, p->fused && (p->sums_first || p->is_tiled));
  if (p->sums_first) e->tiles(e, &at, sum_kernel, NULL, SYMCG_NO_RESULT, 0, 0, 1);
  if (p->use == SYMCG_ADDS_TO_RESULT) {
    memset(g, 0, (size_t)size * sizeof *g);
    symcg_range terms = {3, p->terms, 1, 500.0 * (double)p->terms};
    e->range(e, &at, scatter_kernel, terms, 1, (symcg_target[]){{g, size}});
  }
  if (p->is_tiled) e->tiles(e, &at, stencil_kernel, g, p->use, p->reach, p->halo, 3);
  else stencil_kernel(p, &at, 0, e->rows, g, NULL);
  if (e->margin) g[0] += 1000, g[size - 1] += 1000;
  e->end(e, g);
  memcpy(result.totals, hooks.totals, sizeof result.totals);
  return result;
}

static void check_outcome(const symcg_problem *p, const outcome *result) {
  long size = p->engine.objective.size;
  double x[MOST_ENTRIES], expected[MOST_ENTRIES], total = 0, largest = 0;
  for (long k = 0; k < size; k++) x[k] = input(k), total += x[k], largest = fmax(largest, x[k]);
  for (long k = 0; k < size; k++) expected[k] = stencil(p, x, k);
  for (long i = 3; p->use == SYMCG_ADDS_TO_RESULT && i < p->terms; i++) expected[i * 7 % size] += (double)i;
  if (p->engine.margin) expected[0] += 1000, expected[size - 1] += 1000;
  for (long k = 0; k < size; k++) {
    CHECK(p->before_calls[k] == 1 && p->after_calls[k] == 1);
    CHECK(p->received[k] == expected[k]);
    CHECK(p->streams || p->g[k] == expected[k]);
  }
  CHECK(result->known[0] == (p->sums_first ? total : 0));
  CHECK(result->totals[0] == largest && result->totals[SYMCG_PEAKS] == (double)size);
  CHECK(p->has_nan ? isnan(result->totals[1]) : result->totals[1] == 0);
}

static outcome run_random_problem(unsigned seed, int threads) {
  symcg_problem *p = calloc(1, sizeof *p);
  symcg_engine *e = &p->engine;
  e->row_length = draw(&seed, 0, 1) ? 1 : draw(&seed, 2, 10);
  e->rows = draw(&seed, 1, draw(&seed, 0, 2) ? 400 : 12);
  e->objective.size = e->rows * e->row_length;
  e->granule = draw(&seed, 1, 3);
  e->margin = draw(&seed, 0, 2);
  e->scattered = draw(&seed, 0, 1) * e->objective.size;
  e->scratch_length = 1;
  p->reach = draw(&seed, 0, 1) ? draw(&seed, 0, 2) : draw(&seed, 0, 20);
  p->halo = draw(&seed, 0, 1);
  p->terms = draw(&seed, 0, 500);
  p->fused = draw(&seed, 0, 1);
  p->streams = draw(&seed, 0, 1);
  p->has_nan = draw(&seed, 0, 1);
  p->use = draw(&seed, 0, 1) ? SYMCG_SETS_RESULT : SYMCG_ADDS_TO_RESULT;
  p->sums_first = draw(&seed, 0, 1);
  CHECK(symcg_open_engine(e, threads) && e->threads <= POOL_MOST_THREADS);

  p->is_tiled = 1;
  evaluate(p); /* so that the work space is not fresh */
  p->is_tiled = draw(&seed, 0, 3);
  memset(p->x, 0, sizeof p->x);
  memset(p->before_calls, 0, sizeof p->before_calls);
  memset(p->after_calls, 0, sizeof p->after_calls);
  outcome result = evaluate(p);
  check_outcome(p, &result);
  symcg_close_engine(e);
  free(p);
  return result;
}

static void check_engine(unsigned *seed) {
  unsigned problem = (unsigned)rand_r(seed);
  int threads = draw(seed, 0, 20) ? draw(seed, 2, MOST_THREADS) : 1000;
  outcome serial = run_random_problem(problem, 1), threaded = run_random_problem(problem, threads);
  CHECK(memcmp(&serial, &threaded, sizeof serial) == 0);
}

static void *stress(void *first_seed) {
  unsigned seed = (unsigned)(size_t)first_seed;
  for (int round = 0; round < 100; round++) {
    check_counts(&seed);
    check_engine(&seed);
  }
  return NULL;
}

int main(void) {
  alarm(SECONDS_UNTIL_HUNG);
#if SYMCG_HAS_THREADS
  check_worker_takes_part();
  check_forked_child_has_workers();
#endif
  stress(NULL);
  pthread_t callers[CALLERS];
  for (size_t k = 0; k < CALLERS; k++) CHECK(pthread_create(&callers[k], NULL, stress, (void *)(k + 1)) == 0);
  for (int k = 0; k < CALLERS; k++) pthread_join(callers[k], NULL);
  puts("passed");
  return 0;
}
