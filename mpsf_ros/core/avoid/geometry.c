/* The two loops that run several times for every plan. solids.py describes them, and writes
 * SAMPLES, LINE, LAST and STAGES ahead of this text. */
#include <math.h>

#define TINY 1e-9
#define EACH_AXIS _Pragma("GCC unroll 3") for (int a = 0; a < 3; a++)
#define INLINE static inline __attribute__((always_inline)) /* so that segments go four at a time */

typedef struct {
    double centre[3][SAMPLES], box[3][SAMPLES], ellipsoid[3][SAMPLES], ball[SAMPLES];
} Table;

typedef struct {
    double normals[3][SAMPLES - 1], start_gaps[SAMPLES - 1], end_gaps[SAMPLES - 1];
} Planes;

/* Unlike fmin and fmax, these hand on a NaN in x. */
INLINE double at_least(double x, double least) { return x < least ? least : x; }
INLINE double at_most(double x, double most) { return x > most ? most : x; }
INLINE double dot(const double u[3], const double v[3]) { return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]; }

/* Samples a path from stage `age` on. Each box gains the most that the path strays from its chord. */
void sample_path(const double path[3][LAST + 1], const double left[3], const double setpoint[3],
                 int age, Table *tube)
{
    EACH_AXIS {
        double at[LAST + 1];
        for (int stage = 0; stage <= LAST; stage++)
            at[stage] = path[a][stage + age < LAST ? stage + age : LAST];
        for (int s = LINE; s < SAMPLES; s++) {
            int first = STAGES[s], last = STAGES[s + 1 < SAMPLES ? s + 1 : s];
            double sag = 0;
            for (int stage = first + 1; stage < last; stage++) {
                double chord = at[first] + (at[last] - at[first]) * (stage - first) / (last - first);
                sag = at_least(fabs(at[stage] - chord), sag);
            }
            tube->centre[a][s] = at[first];
            tube->box[a][s] += sag + (last + age >= LAST ? left[a] : 0);
        }
        for (int s = 0; s < LINE; s++)
            tube->centre[a][s] = at[0] + (setpoint[a] - at[0]) * (LINE - s) / LINE;
    }
}

/* The point of a segment that is nearest to the part of the box beside its middle. */
INLINE void nearest(const double start[3], const double end[3], const double box[3], double point[3])
{
    double step[3], to_box[3];
    EACH_AXIS {
        step[a] = end[a] - start[a];
        to_box[a] = at_most(at_least(start[a] + step[a] / 2, -box[a]), box[a]) - start[a];
    }
    double share = at_most(at_least(dot(to_box, step) / (dot(step, step) + TINY * TINY), 0), 1);
    EACH_AXIS point[a] = start[a] + share * step[a];
}

/* Toward a point from the nearest of the solid. That is beyond / (ellipsoid² + t), with `beyond`
 * the way from the box. t is that of a round body: for others, the point is nearly the nearest. */
INLINE void normal_at(const double point[3], const double box[3], const double ellipsoid[3], double n[3])
{
    double beyond[3], scaled[3], outside[3];
    EACH_AXIS {
        outside[a] = fabs(point[a]) - box[a];
        beyond[a] = at_least(outside[a], 0);
        scaled[a] = beyond[a] * ellipsoid[a] / (ellipsoid[a] * ellipsoid[a] + TINY);
    }
    /* From inside the box, the way out is through the nearest face. */
    double nearest_face = at_least(at_least(outside[0], outside[1]), outside[2]);
    EACH_AXIS beyond[a] += outside[a] == nearest_face ? TINY : 0;
    double t = ellipsoid[0] * ellipsoid[1] * at_least(sqrt(dot(scaled, scaled)) - 1, 0) + TINY;
    EACH_AXIS n[a] = copysign(beyond[a], point[a]) / (ellipsoid[a] * ellipsoid[a] + t);
    double length = sqrt(dot(n, n));
    EACH_AXIS n[a] /= length;
}

/* For each solid and segment: the normal, and the gaps at the segment's start and end. */
WIDE void separate(const Table *tube, const Table *solids, int count, Planes *restrict planes)
{
    for (int k = 0; k < count; k++)
        for (int s = 0; s < SAMPLES - 1; s++) {
            /* The tube shrinks to its centre line, and the solid grows by as much. */
            const Table *solid = &solids[k];
            double start[3], end[3], box[3], ellipsoid[3], point[3], n[3];
            EACH_AXIS {
                start[a] = tube->centre[a][s] - solid->centre[a][s];
                end[a] = tube->centre[a][s + 1] - solid->centre[a][s + 1];
                box[a] = tube->box[a][s] + solid->box[a][s];
                ellipsoid[a] = tube->ellipsoid[a][s] + solid->ellipsoid[a][s];
            }
            nearest(start, end, box, point);
            normal_at(point, box, ellipsoid, n);

            double extent = tube->ball[s] + solid->ball[s], stretched[3];
            EACH_AXIS {
                extent += fabs(n[a]) * box[a];
                stretched[a] = n[a] * ellipsoid[a];
                planes[k].normals[a][s] = n[a];
            }
            extent += sqrt(dot(stretched, stretched));
            planes[k].start_gaps[s] = dot(n, start) - extent;
            planes[k].end_gaps[s] = dot(n, end) - extent;
        }
}
