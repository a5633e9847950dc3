/* Picks the planes that a solver must keep, and writes them as rows. It follows geometry.c. */

#define FARTHEST_PLANE 1.0 /* m */
/* From within a solid's aim, the way out need be no quicker than this, from the escape stage on. */
#define ESCAPE_STEP 0.04 /* m a stage */

/* Mirrored by Fencer in fence.py. */
typedef struct {
    double lower, solid, normal[3], on_plan[];
} Row;

typedef struct {
    double slack; /* m by which the sample may come nearer; negative if it must draw back */
    int solid, sample, segment;
} Post;

/* Into `posts`, which are sorted by slack. Beyond `most`, the slackest drops out. */
static int insert(Post post, Post *posts, int count, int most)
{
    if (!(post.slack < (count == most ? posts[most - 1].slack : FARTHEST_PLANE)))
        return count;
    int at = count == most ? most - 1 : count++;
    for (; at > 0 && posts[at - 1].slack > post.slack; at--)
        posts[at] = posts[at - 1];
    posts[at] = post;
    return count;
}

/* Each sample lies on two planes of a solid: that of the segment before, and after. The tighter counts. */
static double gap_at(const Planes *planes, int sample, int *segment)
{
    double before = sample > 0 ? planes->end_gaps[sample - 1] : INFINITY;
    double after = sample < SAMPLES - 1 ? planes->start_gaps[sample] : INFINITY;
    *segment = before < after || sample == SAMPLES - 1 ? sample - 1 : sample;
    return before < after ? before : after;
}

/* Returns the number of rows. `sampled` is [SAMPLES][3][size]: from a plan to its tube's centres. */
WIDE int fence(const Table *tube, const Planes *planes, int solids, const double *aims,
               const double *pushes, const double lead[3], int escape_stage,
               const double *sampled, int size, int most, char *restrict rows)
{
    Post posts[most];
    int count = 0;
    for (int k = 0; k < solids; k++) {
        int segment;
        double gap_now = gap_at(&planes[k], LINE, &segment);
        for (int s = 0; s < SAMPLES; s++) {
            if (s == LINE)
                continue; /* no input moves the first position */
            double escaped = gap_now + ESCAPE_STEP * at_least(STAGES[s] - escape_stage, 0);
            double aim = s < LINE ? aims[k] : at_most(aims[k], escaped);
            double slack = at_least(gap_at(&planes[k], s, &segment) - aim, -pushes[k]);
            count = insert((Post){slack, k, s, segment}, posts, count, most);
        }
    }
    for (int i = 0; i < count; i++) {
        Post post = posts[i];
        Row *row = (Row *) (rows + i * (sizeof(Row) + size * sizeof(double)));
        double n[3], centre[3];
        EACH_AXIS {
            row->normal[a] = n[a] = planes[post.solid].normals[a][post.segment];
            centre[a] = tube->centre[a][post.sample];
        }
        /* A lead must not loosen what lies behind. */
        row->lower = dot(n, centre) - post.slack + at_least(dot(n, lead), 0);
        row->solid = post.solid;
        const double *x = sampled + 3 * size * post.sample, *y = x + size, *z = y + size;
        for (int j = 0; j < size; j++)
            row->on_plan[j] = n[0] * x[j] + n[1] * y[j] + n[2] * z[j];
    }
    return count;
}
