/* What a build may choose by defining a macro first. Tests shrink the sizes, so that a small problem meets
 * every boundary that a large one does. The sizes fix the order of each sum, and so a result's last bits. */
#ifndef SYMCG_SETTINGS_H
#define SYMCG_SETTINGS_H

/* 0 where the compiler lacks POSIX threads. */
#ifndef SYMCG_HAS_THREADS
#define SYMCG_HAS_THREADS 1
#endif

/* Entries in a tile: few enough that a tile of each vector stays in the first-level cache. */
#ifndef SYMCG_TILE
#define SYMCG_TILE 1024
#endif

/* The fewest rows in a tile whose kernel repeats a row at each end, which keeps the repeated share small. */
#ifndef SYMCG_HALO_TILE
#define SYMCG_HALO_TILE 16
#endif

/* The work, in additions, that repays handing a chunk to another thread. */
#ifndef SYMCG_CHUNK_COST
#define SYMCG_CHUNK_COST 60000
#endif

#endif
