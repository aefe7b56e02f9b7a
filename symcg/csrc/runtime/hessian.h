/* The lists in which generated code gives a Hessian. symcg/loops/hessian.py explains the two of them. */
#ifndef SYMCG_HESSIAN_H
#define SYMCG_HESSIAN_H

/* Entries of a sparse matrix, in the order in which they are made. An entry may come more than once. */
typedef struct {
  long count;
  const int *slots;     /* if given, entry k is added to values[slots[k]] */
  long stride;          /* else if not 0, to a dense matrix with rows this long */
  long *rows, *columns; /* else it is listed, or with these null only counted */
  double *values;
} symcg_entries;

typedef struct {
  long numbers; /* given out so far: first to the unknowns, and then to inner sums */
  symcg_entries second, first;
} symcg_hessian_lists;

#endif
