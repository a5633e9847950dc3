/* The optimum of a linear problem, if nearly the same bounds hold it as held the last one.
 *
 * In the unknowns w of active_set.py, the cost is |w − best|². With the active rows A at their
 * bounds b, the optimum is w = best − Aᵀ·λ, where (A·Aᵀ + give)·λ = A·best − b. It is the whole
 * problem's optimum if each λ pushes away from its bound, and no other row is broken. Until then
 * the set is amended as in Goldfarb and Idnani's dual method, a bounded number of times. */
#include <math.h>
#include <string.h>

#define BROKEN 1e-7     /* of a row's scale: far less than the problem's back-off */
#define TOUCHING 1e-3   /* likewise: an interior-point solution stops short of its bounds */
#define DEPENDENT 1e-12 /* of a row's squared length, what the rows before it leave over */

/* Mirrored by _Tables in active_set.py. */
typedef struct {
    int states, unknowns, rows, givens, capacity, amendments;
    int count;    /* of active rows; negative while they are unknown */
    int factored; /* for so many of them, `held` and `factor` are up to date */
    const double *fit;      /* [givens][unknowns]: to `best` */
    const double *columns;  /* [states + unknowns][rows]: from (x₀, w) to the rows' values */
    const double *to_plan;  /* [unknowns][unknowns]: from w to the inputs and θ */
    const double *to_w;     /* and back */
    const double *lower, *upper;
    const double *give;     /* [rows]: 1 / penalty; 0 for a hard row */
    const double *given;    /* x₀, then what the cost follows */
    double *plan;
    double *held;           /* [capacity][states + unknowns]: the active rows */
    double *factor;         /* [capacity][capacity]: Cholesky's, of A·Aᵀ + give */
    double *pushes;         /* [capacity]: the last λ that all pushed the right way */
    int *active;            /* [capacity]: 2·row, plus 1 at its upper bound */
} Tables;

static double dot(const double *a, const double *b, int size)
{
    double sums[4] = {0}; /* one sum would wait for each addition */
    int i = 0;
    for (; i + 4 <= size; i += 4)
        for (int lane = 0; lane < 4; lane++)
            sums[lane] += a[i + lane] * b[i + lane];
    for (; i < size; i++)
        sums[0] += a[i] * b[i];
    return sums[0] + sums[1] + sums[2] + sums[3];
}

/* sum = Σ_j weights[j]·vectors[j] */
WIDE static void combine(double *restrict sum, const double *restrict vectors,
                         const double *weights, int count, int size)
{
    memset(sum, 0, size * sizeof *sum);
    int j = 0;
    for (; j + 3 <= count; j += 3, vectors += 3 * size)
        for (int i = 0; i < size; i++)
            sum[i] += weights[j] * vectors[i] + weights[j + 1] * vectors[size + i]
                      + weights[j + 2] * vectors[2 * size + i];
    for (; j < count; j++, vectors += size)
        for (int i = 0; i < size; i++)
            sum[i] += weights[j] * vectors[i];
}

/* Takes a row out of the set, and out of the factor, which Givens rotations make triangular again. */
static void release(Tables *t, int at)
{
    int after = --t->count - at, width = t->states + t->unknowns, wide = t->capacity;
    memmove(t->active + at, t->active + at + 1, after * sizeof *t->active);
    memmove(t->pushes + at, t->pushes + at + 1, after * sizeof *t->pushes);
    after = --t->factored - at;
    memmove(t->held + at * width, t->held + (at + 1) * width, after * width * sizeof *t->held);
    for (int i = at; i < t->factored; i++)
        memcpy(t->factor + i * wide, t->factor + (i + 1) * wide, (i + 2) * sizeof *t->factor);
    for (int j = at; j < t->factored; j++) {
        double *pair = t->factor + j * wide + j;
        double length = sqrt(dot(pair, pair, 2)), c = pair[0] / length, s = pair[1] / length;
        for (int i = j; i < t->factored; i++, pair += wide) {
            double first = pair[0];
            pair[0] = c * first + s * pair[1];
            pair[1] = c * pair[1] - s * first;
        }
    }
}

/* Extends the factor to all active rows, and releases those that the earlier ones imply. */
static void factorise(Tables *t)
{
    int width = t->states + t->unknowns;
    while (t->factored < t->count) {
        int at = t->factored++, row = t->active[at] / 2;
        double *held = t->held + at * width, *line = t->factor + at * t->capacity;
        for (int j = 0; j < width; j++)
            held[j] = t->columns[j * t->rows + row];
        held += t->states;
        for (int i = 0; i < at; i++) {
            const double *other = t->factor + i * t->capacity;
            double product = dot(held, t->held + i * width + t->states, t->unknowns);
            line[i] = (product - dot(line, other, i)) / other[i];
        }
        double whole = dot(held, held, t->unknowns) + t->give[row];
        double left = whole - dot(line, line, at);
        if (left > DEPENDENT * whole)
            line[at] = sqrt(left);
        else
            release(t, at);
    }
}

/* λ, for point = (x₀, best). */
static void multipliers(const Tables *t, const double *point, double *lambda)
{
    int width = t->states + t->unknowns;
    for (int i = 0; i < t->count; i++) {
        const double *line = t->factor + i * t->capacity;
        double bound = (t->active[i] % 2 ? t->upper : t->lower)[t->active[i] / 2];
        double excess = dot(t->held + i * width, point, width) - bound;
        lambda[i] = (excess - dot(line, lambda, i)) / line[i];
    }
    for (int i = t->count - 1; i >= 0; i--) {
        const double *line = t->factor + i * t->capacity;
        lambda[i] /= line[i];
        for (int j = 0; j < i; j++)
            lambda[j] -= line[j] * lambda[i];
    }
}

/* Moves `pushes` toward λ, until one of them ends. Returns that active row, or −1. Of several that
 * end at once, it takes the one that would pull hardest. */
static int first_to_let_go(Tables *t, const double *lambda)
{
    double share = 1, hardest = 0;
    int first = -1;
    for (int i = 0; i < t->count; i++) {
        double pull = (t->active[i] % 2 ? -1 : 1) * lambda[i] * t->factor[i * t->capacity + i];
        double ends = pull > 0 ? t->pushes[i] / (t->pushes[i] - lambda[i]) : 2;
        if (ends < share || (ends == share && pull > hardest))
            share = ends, hardest = pull, first = i;
    }
    for (int i = 0; i < t->count; i++)
        t->pushes[i] += share * (lambda[i] - t->pushes[i]);
    return first;
}

/* The bound that `point` breaks most, numbered as in `active`, or −1. A soft one may give. */
static int most_broken(const Tables *t, const double *point, const double *lambda)
{
    double values[t->rows], most = BROKEN;
    combine(values, t->columns, point, t->states + t->unknowns, t->rows);
    for (int i = 0; i < t->count; i++)
        values[t->active[i] / 2] -= t->give[t->active[i] / 2] * lambda[i];
    int broken = -1;
    for (int row = 0; row < t->rows; row++) {
        if (t->lower[row] - values[row] > most)
            most = t->lower[row] - values[row], broken = 2 * row;
        if (values[row] - t->upper[row] > most)
            most = values[row] - t->upper[row], broken = 2 * row + 1;
    }
    return broken;
}

/* Whether `plan` now holds the optimum. */
int try_last(Tables *t)
{
    int width = t->states + t->unknowns;
    double best[width], point[width], lambda[t->capacity];
    memcpy(best, t->given, t->states * sizeof *best);
    combine(best + t->states, t->fit, t->given, t->givens, t->unknowns);
    if (t->count < 0 || !isfinite(dot(best, best, width)))
        return 0;
    memset(t->pushes, 0, t->capacity * sizeof *t->pushes);
    for (int amended = 0; amended <= t->amendments; amended++) {
        factorise(t);
        multipliers(t, best, lambda);
        int wrong = first_to_let_go(t, lambda);
        if (wrong >= 0) {
            release(t, wrong);
            continue;
        }
        memcpy(point, best, sizeof best);
        for (int i = 0; i < t->count; i++)
            for (int j = t->states; j < width; j++)
                point[j] -= lambda[i] * t->held[i * width + j];
        int broken = most_broken(t, point, lambda);
        if (broken < 0) {
            memcpy(t->plan, point, t->states * sizeof *point);
            combine(t->plan + t->states, t->to_plan, point + t->states, t->unknowns, t->unknowns);
            return 1;
        }
        if (t->count == t->capacity)
            break;
        t->pushes[t->count] = 0;
        t->active[t->count++] = broken;
    }
    return 0;
}

/* Takes the bounds that `plan` touches or passes for the active ones. */
void learn(Tables *t)
{
    double point[t->states + t->unknowns], values[t->rows];
    memcpy(point, t->plan, t->states * sizeof *point);
    combine(point + t->states, t->to_w, t->plan + t->states, t->unknowns, t->unknowns);
    combine(values, t->columns, point, t->states + t->unknowns, t->rows);
    t->count = t->factored = 0;
    for (int row = 0; row < t->rows && t->count < t->capacity; row++) {
        int at_upper = values[row] > t->upper[row] - TOUCHING;
        if (at_upper || values[row] < t->lower[row] + TOUCHING)
            t->active[t->count++] = 2 * row + at_upper;
    }
}
