#include <math.h>

/* a - b, but exactly 0 for equal products. A fused multiply-add would round only one of the two. */
static inline double difference(double a, double b) { return a == b ? 0 * fabs(a) : a - b; }
