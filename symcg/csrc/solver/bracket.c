#include "solver/bracket.h"
#include "solver/roots.h"

/* A difference of f is used in a model only if it is so many times the noise. */
static const double CLEAR_OF_NOISE = 1e3;
/* A model of phi' that bends less than this is as good as a line. */
static const double NEARLY_LINEAR = 0.01;

/* Flatness is |phi'(alpha)/phi'(0)|. */
static const double FLAT_AS_A_MAXIMUM = 1e-8; /* with negative curvature */
static const double FLAT_AS_ZERO = 1e-30;
static const double NEARLY_FLAT = 1e-3;
static const double FLAT_BEYOND_IMPROVING = 1e-10;

void bracket_reset(bracket *b, double slope, double first_trial, bool exploring) {
  b->origin = b->low = b->high = b->best = (trial){0, 0, slope, NAN};
  b->closed = b->confident = false;
  b->expansions = b->contractions = b->stalls = 0;
  b->width = b->flattest = INFINITY;
  b->exploring = exploring;
  b->next = smaller(first_trial, b->conditions.longest);
  b->trouble = SYMCG_NO_TROUBLE;
}

/* The conditions. */

static bool too_high(const bracket *b, trial p) {
  const step_conditions *c = &b->conditions;
  return !trial_is_finite(p) || p.rise > smaller(c->rho * p.alpha * b->origin.slope, b->low.rise) + c->noise;
}

static bool decreases_enough(const bracket *b, trial p) {
  const double rho = b->conditions.rho, slope = b->origin.slope;
  if (!(p.rise > rho * p.alpha * slope)) return true;
  /* Where the fall of f is lost in noise, the slope vouches for it: Hager and Zhang's approximate condition.
   */
  return !too_high(b, p) && !(p.slope > (2 * rho - 1) * slope);
}

static bool meets_conditions(const bracket *b, trial p) {
  if (!trial_is_finite(p)) return false;
  const double steepest_allowed = b->conditions.sigma * b->origin.slope;
  const bool weak_curvature = p.slope >= steepest_allowed,
             strong_curvature = fabs(p.slope) <= -steepest_allowed;
  switch (b->conditions.kind) {
  case SYMCG_SEARCH_AUTO: return !too_high(b, p) && strong_curvature;
  case SYMCG_SEARCH_EXACT:
  case SYMCG_SEARCH_EXACT_FIRST: return !too_high(b, p) && fabs(p.slope / b->origin.slope) <= FLAT_AS_ZERO;
  case SYMCG_SEARCH_WOLFE:
  case SYMCG_SEARCH_APPROXIMATE_WOLFE: /* they differ in their noise */
    return decreases_enough(b, p) && weak_curvature;
  case SYMCG_SEARCH_STRONG_WOLFE: return decreases_enough(b, p) && strong_curvature;
  case SYMCG_SEARCH_ARMIJO: return decreases_enough(b, p);
  }
  return false;
}

/* Placing the next trial. */

typedef struct {
  double minimum; /* in steps of right - left from left, or NaN */
  double bend;    /* how far the model of phi' is from a line */
} cubic_model;

/* Fits a cubic to phi' through all that is known at two trials, and finds where it first rises through zero
 * at or beyond `after`. In u, which runs from 0 to 1 between them, the model is
 *
 *   left.slope + gain u + u (1 - u) (p + q u).
 *
 * The curvature on the left gives p, that on the right p + q, and the change of f gives 2 p + q. */
static cubic_model fit_cubic(const bracket *b, trial left, trial right, double after) {
  double width = right.alpha - left.alpha, gain = right.slope - left.slope;
  /* Each of these is NaN where it is unknown. */
  double p = width * left.curvature - gain, p_plus_q = gain - width * right.curvature, two_p_plus_q = NAN;
  if (width * (fabs(left.slope) + fabs(right.slope)) > CLEAR_OF_NOISE * b->conditions.noise)
    two_p_plus_q = 12 * ((right.rise - left.rise) / width - left.slope - gain / 2);

  bool curvatures_suffice = isfinite(p + p_plus_q) && right.slope > 0;
  if (isfinite(two_p_plus_q) && !curvatures_suffice) {
    if (isfinite(p_plus_q)) p = two_p_plus_q - p_plus_q;
    else if (!isfinite(p)) p = two_p_plus_q / 2;
    p_plus_q = two_p_plus_q - p;
  }
  if (!isfinite(p)) p = isfinite(p_plus_q) ? p_plus_q : 0;
  double q = isfinite(p_plus_q) ? p_plus_q - p : 0;

  double c[4] = {left.slope, gain + p, q - p, -q}, roots[3];
  cubic_model model = {NAN, (fabs(p) + fabs(q)) / fabs(gain)};
  int count = isfinite(c[1] + c[2]) ? polynomial_crossings(c, 3, roots) : 0;
  for (int k = 0; k < count && isnan(model.minimum); k += 2) /* every other crossing rises */
    if (roots[k] >= after) model.minimum = roots[k];
  return model;
}

/* The next trial beyond p, where phi still falls. */
static double extrapolate(bracket *b, trial before, trial p) {
  const bool exact = is_exact(b->conditions.kind);
  double width = p.alpha - before.alpha;
  cubic_model model = fit_cubic(b, before, p, 1);
  double reach = (model.minimum - 1) * width;
  if (!(reach <= 2 * width)) { /* a cubic means little so far out, so take Newton's or the secant step */
    double curvature = isfinite(p.curvature) ? p.curvature : (p.slope - before.slope) / width;
    reach = curvature > 0 ? -p.slope / curvature : INFINITY;
  }

  /* Gentle at first, so as not to pass over a minimum; then fast enough to cross any range of scales. */
  int round = b->expansions++;
  double limit = p.alpha * (exact ? 1 : 3);
  if (round > 3) limit = ldexp(limit, round < 20 ? (round - 3) * (round - 3) : 256);
  bool nearly_linear = model.bend < NEARLY_LINEAR;
  if (isfinite(reach)) { /* a minimum is in sight */
    if (nearly_linear && isfinite(p.curvature)) limit *= 100;
    else if (!exact) limit *= 4;
  }
  b->confident = reach <= limit && (reach <= 2 * p.alpha || nearly_linear);

  bool keeps_falling_short = round >= 2 && reach > width / 2;
  if (keeps_falling_short) reach = larger(reach, round > 5 ? limit : 2 * width);
  return smaller(p.alpha + smaller(reach, limit), b->conditions.longest);
}

/* Whether two trials in a row have neither halved the bracket nor flattened the slope much. */
static bool has_stalled(bracket *b, trial newest) {
  double width = b->high.alpha - b->low.alpha;
  if (!(width <= b->width / 2 || fabs(newest.slope) < b->flattest / 4)) return ++b->stalls >= 2;
  b->stalls = 0;
  b->width = width;
  b->flattest = smaller(fabs(newest.slope), b->flattest);
  return false;
}

/* Where a model puts the minimum, as a share of the way from low to high. It may be NaN or beyond 1. */
static double modelled_share(bracket *b) {
  const trial low = b->low, high = b->high;
  double width = high.alpha - low.alpha, gain = high.slope - low.slope;
  double above_tangent = high.rise - low.rise - width * low.slope;
  bool steep = high.slope > -30 * low.slope && above_tangent > CLEAR_OF_NOISE * b->conditions.noise;
  /* If phi leaves its tangent as a power of alpha, width gain/above_tangent is that power. */
  if (low.alpha == 0 && steep && width * gain > 3 * above_tangent) {
    double share = pow(-low.slope / gain, 1 / (width * gain / above_tangent - 1));
    return width * gain > 8 * above_tangent ? smaller(share, 0.25) : share;
  }
  cubic_model model = fit_cubic(b, low, high, 0);
  b->confident = model.minimum > 0.2 || model.bend < NEARLY_LINEAR || low.alpha > 0;
  return model.minimum;
}

static bool high_is_a_minimum(const bracket *b) {
  bool flat = fabs(b->high.slope) <= -1e-9 * b->low.slope;
  return flat && b->high.rise <= b->low.rise + b->conditions.noise && !(b->high.curvature < 0);
}

/* The next trial inside the bracket. */
static double interpolate(bracket *b, trial newest) {
  const double low = b->low.alpha, high = b->high.alpha;
  b->confident = false;
  if (!trial_is_finite(b->high)) {
    if (low > 0) return bisect(low, high);
    b->contractions++; /* by 4, 16, 256 and so on, to find the domain at any scale */
    return ldexp(high, b->contractions < 6 ? -(1 << b->contractions) : -64);
  }
  if (has_stalled(b, newest)) return bisect(low, high);
  double share = modelled_share(b);
  if (!(share <= 1)) {
    /* Rounding may put the model's root just beyond a true one. Halving would then creep up on it. */
    if (!high_is_a_minimum(b)) return bisect(low, high);
    share = 1;
  }
  return low + larger(share, low > 0 ? 0 : 1e-30) * (high - low);
}

/* The verdict. */

symcg_trouble bracket_diagnose(const bracket *b) {
  if (!trial_is_finite(b->high)) return SYMCG_EDGE;
  if (b->high.slope >= 0 && b->best.rise < -b->conditions.noise) return SYMCG_KINK;
  return b->high.slope < 0 ? SYMCG_MISMATCH : SYMCG_ROUNDING;
}

static verdict backtrack(bracket *b, trial p) {
  b->high = p;
  b->next = p.alpha * b->conditions.shrink;
  b->confident = false;
  b->trouble = bracket_diagnose(b);
  return b->next > 0 ? TRY_NEXT : GIVE_UP;
}

/* p is too high, as `high` was, and the slope has not even begun to change: shorter steps will do no better.
 */
static bool contradicts_slope(const bracket *b, trial p) {
  if (!b->closed || b->low.alpha != 0 || !trial_is_finite(p)) return false;
  double slope = b->low.slope;
  return fabs(p.slope - slope) + fabs(b->high.slope - slope) < -1e-6 * slope;
}

/* `next` is not strictly inside the bracket, so this bisects, unless the bracket has shrunk to a point. */
static verdict safeguard(bracket *b, trial p) {
  b->confident = false;
  b->next = b->closed ? bisect(b->low.alpha, b->high.alpha) : smaller(2 * p.alpha, b->conditions.longest);
  if (!b->closed || b->high.alpha - b->low.alpha > 1e-14 * b->high.alpha) return TRY_NEXT;
  b->trouble = bracket_diagnose(b);
  return GIVE_UP;
}

verdict bracket_judge(bracket *b, trial p, bool has_gradient) {
  const step_conditions *c = &b->conditions;
  const bool exploring = b->exploring;
  b->exploring = false;
  if (trial_is_finite(p)) {
    if (p.rise < b->best.rise) b->best = p;
    if (c->f + p.rise < UNBOUNDED_BELOW && p.rise < UNBOUNDED_BELOW && p.slope < 0)
      return FALLS_WITHOUT_BOUND;
  }

  const double flatness = fabs(p.slope / b->origin.slope), flattest_before = b->flattest;
  const bool is_maximum = p.curvature < 0 && flatness <= FLAT_AS_A_MAXIMUM;
  const bool overshoots = is_maximum || too_high(b, p);
  const bool acceptable = !is_maximum && meets_conditions(b, p);
  b->trouble = p.alpha >= c->longest && p.slope < 0 ? SYMCG_CAPPED : SYMCG_NO_TROUBLE;
  if (acceptable && !exploring) return ACCEPT_TRIAL;
  if (acceptable && flatness <= (has_gradient ? NEARLY_FLAT : FLAT_BEYOND_IMPROVING)) return ACCEPT_TRIAL;
  if (c->kind == SYMCG_SEARCH_ARMIJO && !exploring) return backtrack(b, p);
  if (overshoots && contradicts_slope(b, p)) {
    b->high = p;
    b->trouble = SYMCG_MISMATCH;
    return GIVE_UP;
  }

  const trial before = b->low;
  if (overshoots || p.slope >= 0) {
    b->high = p;
    b->closed = true;
  } else {
    b->low = p;
  }
  if (!b->closed && p.alpha >= c->longest) return ACCEPT_TRIAL;
  b->next = b->closed ? interpolate(b, p) : extrapolate(b, before, p);

  if (is_exact(c->kind)) {
    double change = fabs(b->next - p.alpha) / p.alpha;
    bool limited_by_rounding = change <= 1e-5 && fabs(p.slope) > flattest_before / 2;
    bool converged = change <= 1e-11 || limited_by_rounding;
    if (converged && !overshoots && flatness <= NEARLY_FLAT) return ACCEPT_TRIAL;
    b->flattest = smaller(fabs(p.slope), b->flattest);
    b->confident = change <= 1e-4;
  }
  bool inside = b->next > b->low.alpha && (!b->closed || b->next < b->high.alpha);
  if (inside) return isfinite(b->next) ? TRY_NEXT : GIVE_UP;
  return acceptable ? ACCEPT_TRIAL : safeguard(b, p);
}

double bracket_accelerate(const bracket *b, trial p) {
  const double slope = b->origin.slope;
  if (!b->conditions.accelerate || !(p.slope > slope)) return p.alpha;
  return smaller(p.alpha * (slope / (slope - p.slope)), b->conditions.longest);
}
