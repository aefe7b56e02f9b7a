#include <stdlib.h>

#include "solver/multigrid/stencil.h"

static symcg_coupling transposed(symcg_coupling c) {
  return (symcg_coupling){c.to, c.from, {-c.offset[0], -c.offset[1], -c.offset[2]}};
}

static bool points_forward(symcg_coupling c) {
  FOR_AXES(axis) {
    if (c.offset[axis]) return c.offset[axis] > 0;
  }
  return c.from <= c.to;
}

bool stencil_begin(stencil *a, const lattice *cells, int components, long most) {
  a->cells = *cells;
  a->components = a->count = components;
  a->couplings = buffer_reserve(&a->coupling_memory, components + most, sizeof *a->couplings);
  for (int c = 0; a->couplings && c < components; c++) a->couplings[c] = (symcg_coupling){c, c, {0}};
  return a->couplings != NULL;
}

void stencil_include(stencil *a, symcg_coupling coupling) {
  if (!points_forward(coupling)) coupling = transposed(coupling);
  for (int k = 0; k < a->count; k++)
    if (!memcmp(&a->couplings[k], &coupling, sizeof coupling)) return;
  a->couplings[a->count++] = coupling;
}

static entry entry_of(const stencil *a, symcg_coupling c, int plane, bool is_transpose) {
  const long distance = lattice_distance(&a->cells, c.offset);
  return (entry){.to = c.to,
                 .offset = {c.offset[0], c.offset[1], c.offset[2]},
                 .coefficient = plane * a->cells.size + (is_transpose ? distance : 0),
                 .neighbour = c.to * a->cells.size + distance};
}

bool stencil_complete(stencil *a) {
  a->entries = buffer_reserve(&a->entry_memory, 2 * a->count, sizeof *a->entries);
  a->planes = buffer_reserve(&a->plane_memory, a->count * a->cells.size, sizeof *a->planes);
  if (!a->entries || !a->planes) return false;
  int count = 0;
  for (int row = 0; row < a->components; row++) {
    a->row_start[row] = count;
    for (int plane = 0; plane < a->count; plane++) {
      const symcg_coupling c = a->couplings[plane];
      if (c.from == row) a->entries[count++] = entry_of(a, c, plane, false);
      if (c.to == row && plane >= a->components)
        a->entries[count++] = entry_of(a, transposed(c), plane, true);
    }
  }
  a->row_start[a->components] = count;
  return true;
}

void stencil_free(stencil *a) {
  buffer_free(&a->coupling_memory);
  buffer_free(&a->entry_memory);
  buffer_free(&a->plane_memory);
}

int stencil_reach(const stencil *a, int axis) {
  int reach = 0;
  for (int k = 0; k < a->count; k++)
    if (abs(a->couplings[k].offset[axis]) > reach) reach = abs(a->couplings[k].offset[axis]);
  return reach;
}
