/* The runtime as one translation unit, so that the compiler can inline across its parts. */
#define _GNU_SOURCE

#include "runtime/affinity.c"
#include "runtime/batch.c"
#include "runtime/engine.c"
#include "runtime/hooks.c"
#include "runtime/map.c"
#include "runtime/pool.c"
#include "runtime/range.c"
#include "runtime/shortcut.c"
#include "runtime/sweep.c"
#include "runtime/tiles.c"
