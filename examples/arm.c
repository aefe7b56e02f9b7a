/* Moves the hand of a three-joint arm round a circle. arm.py writes hand.h and hand.c. */
#include <math.h>
#include <stdio.h>

#include "hand.h"

/* One step of Newton's method: the least change of the angles that closes the gap to first order. */
static void move_towards(const double target[2], double angles[3]) {
  double at[2], jacobian[6];
  hand_value(angles, at);
  hand_jacobian(angles, jacobian);
  const double *dx = jacobian, *dy = jacobian + 3;

  double xx = 0, xy = 0, yy = 0; /* J J' */
  for (int k = 0; k < 3; k++) {
    xx += dx[k] * dx[k];
    xy += dx[k] * dy[k];
    yy += dy[k] * dy[k];
  }
  const double gap_x = target[0] - at[0], gap_y = target[1] - at[1];
  const double determinant = xx * yy - xy * xy;
  const double pull_x = (yy * gap_x - xy * gap_y) / determinant;
  const double pull_y = (xx * gap_y - xy * gap_x) / determinant;
  for (int k = 0; k < 3; k++) angles[k] += dx[k] * pull_x + dy[k] * pull_y;
}

int main(void) {
  double angles[3] = {1.0, -0.8, -0.5};
  for (int step = 0; step <= 48; step++) {
    const double phase = 2 * acos(-1) * step / 48;
    const double target[2] = {1.5 + 0.45 * cos(phase), 0.5 + 0.45 * sin(phase)};
    for (int k = 0; k < 6; k++) move_towards(target, angles);
    printf("%.15g %.15g %.15g %.15g %.15g\n", target[0], target[1], angles[0], angles[1], angles[2]);
  }
  return 0;
}
