/* Call a UMAT at many points. It follows linking.c; library.py mirrors its types and columns. */

/* These short loops cost as much as a simple routine does, unless they are vectorised. */
#pragma GCC optimize("O3", "no-tree-loop-distribute-patterns")

enum Route { NO_SUCTION, ARGUMENT, TEMPERATURE, FIELD, STRAIN, STATE };
enum Fault { NOT_FINITE = 1, SHORTER_STEP = 2, STOPPED = 4, OVERRUN = 8, NO_TANGENT = 16 };

typedef struct {
    void *function;
    int state_size, property_count, route;
    int suction_place, void_ratio_place; /* in STATEV, from 1; or 0 */
    int gives_tangent;
    char name[81];
} Routine;

/* A row of arguments, in the routine's own signs, order and units. */
typedef struct {
    double increment[6], stress[6], strain[6], axes[6];
    double time, time_step, steps;
    double old_void_ratio, old_saturation, old_temperature, old_suction, temperature, suction;
    double state_then_properties[];
} Arguments;

typedef struct {
    double stress[6], yielding, state_then_tangent[];
} Results;

#define MARGIN 1024      /* spare places after STATEV and PROPS */
#define UNTOUCHED -7e77  /* marks those after STATEV */
#define HAIR -1e-14      /* stands for no strain, at which some routines ignore suction too */
#define INSTANT 1e-9     /* the DTIME of the calls that only set up the state */

typedef double *R;
typedef int *I;
#define STANDARD R, R, R, R, R, R, R, R, R, R, R, R, R, R, R, R, R, R, char *, I, I, I, I, R, I, \
                 R, R, R, R, R, R, I, I, I, I, I, I

/* What a routine may write to. The seventh and eighth places serve the route STRAIN. */
typedef struct {
    double stress[8], tangent[64], dissipation, shorter;
    double *state, *before, *properties;
    char name[81];
} Scratch;

static inline void deformation_gradient(const double *e, double *f) {
    f[0] = 1 + e[0], f[4] = 1 + e[1], f[8] = 1 + e[2];
    f[1] = f[3] = e[3] / 2;
    f[2] = f[6] = e[4] / 2;
    f[5] = f[7] = e[5] / 2;
}

/* The rotation that turned diag(1, 2, 3) into `axes`. Its columns are their eigenvectors. */
static void find_rotation(const double *axes, double *drot) {
    double m[3][3];
    as_matrix(axes, 1, 3, 3, m);
    for (int k = 0; k < 3; ++k) {
        const double a = (k + 1) % 3 + 1, b = (k + 2) % 3 + 1; /* the other two eigenvalues */
        double projected[3];
        for (int i = 0; i < 3; ++i) {
            double squared = m[i][0] * m[0][k] + m[i][1] * m[1][k] + m[i][2] * m[2][k];
            projected[i] = squared - (a + b) * m[i][k] + a * b * (i == k);
            projected[i] /= (k + 1 - a) * (k + 1 - b);
        }
        for (int i = 0; i < 3; ++i) drot[i + 3 * k] = projected[i] / sqrt(projected[k]);
    }
}

/* One call. Increments 0 and 1 change nothing: they let the routine set up its state. */
static void call(const Routine *routine, const Arguments *a, int increment, Scratch *s) {
    const int moves = increment > 1;
    const double suction_change = moves ? a->suction - a->old_suction : 0;
    double dstran[8], stran[8], end[6], size = 0;
    for (int k = 0; k < 6; ++k) {
        s->stress[k] = a->stress[k];
        stran[k] = a->strain[k];
        dstran[k] = moves ? a->increment[k] : 0;
        end[k] = stran[k] + dstran[k];
        size += fabs(dstran[k]);
    }
    if (size == 0) dstran[0] = dstran[1] = dstran[2] = HAIR;

    double temp = a->old_temperature, dtemp = moves ? a->temperature - temp : 0;
    double predef[8] = {0}, dpred[8] = {0};
    double extra[5] = {a->old_suction, suction_change, a->old_saturation, 0, 0};
    s->stress[6] = a->old_saturation;
    stran[6] = a->old_suction, dstran[6] = suction_change;
    stran[7] = temp, dstran[7] = dtemp;
    if (routine->route == TEMPERATURE) temp = a->old_suction, dtemp = suction_change;
    if (routine->route == FIELD) predef[0] = a->old_suction, dpred[0] = suction_change;
    if (routine->suction_place)
        s->state[routine->suction_place - 1] =
            routine->route == STATE && moves ? a->suction : a->old_suction;
    if (routine->void_ratio_place) s->state[routine->void_ratio_place - 1] = a->old_void_ratio;

    /* Position and cell size are unknown here, and NaN exposes a routine that relies on them. */
    double coords[3] = {NAN, NAN, NAN}, celent = NAN;
    double time[2] = {a->time, a->time}, dtime = moves ? a->time_step : INSTANT;
    double sse = 0, scd = 0, rpl = 0, ddsddt[8], drplde[8], drpldt = 0;
    double drot[9] = {1, 0, 0, 0, 1, 0, 0, 0, 1}, dfgrd0[9], dfgrd1[9];
    if (moves && (a->axes[3] || a->axes[4] || a->axes[5])) find_rotation(a->axes, drot);
    deformation_gradient(stran, dfgrd0);
    deformation_gradient(end, dfgrd1);
    int ndi = 3, nshr = 3, ntens = 6, nstatv = routine->state_size;
    int nprops = routine->property_count;
    int noel = 1, npt = 1, layer = 1, kspt = 1, kstep[4] = {1, 1, 0, 0};
    memcpy(s->properties, a->state_then_properties + nstatv, nprops * sizeof(double));
    for (int k = 0; k < 36; ++k) s->tangent[k] = 0;
    s->dissipation = 0;
    s->shorter = 1e36;

#define GIVEN s->stress, s->state, s->tangent, &sse, &s->dissipation, &scd, &rpl, ddsddt, drplde, \
              &drpldt, stran, dstran, time, &dtime, &temp, &dtemp, predef, dpred, s->name, &ndi, \
              &nshr, &ntens, &nstatv, s->properties, &nprops, coords, drot, &s->shorter, &celent, \
              dfgrd0, dfgrd1, &noel, &npt, &layer, &kspt, kstep, &increment
    /* Fortran takes the length of CMNAME after all other arguments. */
    if (routine->route == ARGUMENT)
        ((void (*)(STANDARD, R, size_t))routine->function)(GIVEN, extra, 80);
    else
        ((void (*)(STANDARD, size_t))routine->function)(GIVEN, 80);
}

static int all_finite(const double *values, int count) {
    long finite = 1;
    for (int k = 0; k < count; ++k) finite &= fabs(values[k]) < INFINITY ? 1L : 0L;
    return finite;
}

static void fail(double *results, int width) {
    for (int k = 0; k < width; ++k) results[k] = NAN;
}

/* The step of one point, from its committed state. Returns its faults. */
static int update(const Routine *routine, const Arguments *a, Results *out, int width, Scratch *s) {
    const int size = routine->state_size;
    const double *before = a->state_then_properties;
    if (!all_finite(a->increment, 6) || !isfinite(a->suction + a->temperature))
        return fail(out->stress, width), 0;
    memcpy(s->state, before, size * sizeof(double));
    if (a->steps == 0) {
        call(routine, a, 0, s);
        call(routine, a, 1, s);
        before = memcpy(s->before, s->state, size * sizeof(double));
    }
    call(routine, a, 2 + (int)a->steps, s);
    if (s->shorter < 1) return fail(out->stress, width), SHORTER_STEP;

    memcpy(out->state_then_tangent, s->state, size * sizeof(double));
    /* It counts as yielding if it changes any state but that which it is given. */
    int changes = 0;
    for (int k = 0; k < size; ++k) changes += s->state[k] != before[k];
    const int given[2] = {routine->suction_place - 1, routine->void_ratio_place - 1};
    for (int k = 0; k < 2; ++k) changes -= given[k] >= 0 && s->state[given[k]] != before[given[k]];
    out->yielding = changes > 0 || s->dissipation > 0;
    memcpy(out->stress, s->stress, sizeof out->stress);
    if (routine->gives_tangent)
        memcpy(out->state_then_tangent + size, s->tangent, 36 * sizeof(double));
    if (!all_finite(out->stress, width)) return fail(out->stress, width), NOT_FINITE;
    return routine->gives_tangent && !s->tangent[0] && !s->tangent[7] ? NO_TANGENT : 0;
}

static void fill(double *values, int count, double value) {
    for (int k = 0; k < count; ++k) values[k] = value;
}

static int has_overrun(const double *margin) {
    for (int k = 0; k < MARGIN; ++k)
        if (margin[k] != UNTOUCHED) return 1;
    return 0;
}

/* Returns the faults of all the points, whose results are NaN where they fail. */
int update_points(const Routine *routine, long count, const int *points, const double *arguments,
                  double *results) {
    const int size = routine->state_size;
    const long given = sizeof(Arguments) / sizeof(double) + size + routine->property_count;
    const long width = sizeof(Results) / sizeof(double) + size + 36 * routine->gives_tangent;
    double state[size + MARGIN], before[size + 1], properties[routine->property_count + MARGIN];
    Scratch scratch = {.state = state, .before = before, .properties = properties};
    memcpy(scratch.name, routine->name, sizeof scratch.name);
    fill(state + size, MARGIN, UNTOUCHED);
    fill(properties + routine->property_count, MARGIN, NAN);

    volatile long k = 0;
    volatile int faults = 0;
    jmp_buf stopped;
    way_out = &stopped;
    if (setjmp(stopped)) {
        faults |= STOPPED;
        fail(results + width * points[k++], width);
    }
    for (; k < count; ++k) {
        const Arguments *row = (const Arguments *)(arguments + given * points[k]);
        faults |= update(routine, row, (Results *)(results + width * points[k]), width, &scratch);
    }
    way_out = NULL;
    return faults | (has_overrun(state + size) ? OVERRUN : 0);
}

/* Fill STATEV by SDVINI. Returns its faults. */
int first_state(void (*sdvini)(R, R, I, I, I, I, I, I), int size, double *found) {
    double state[size + MARGIN], coords[3] = {NAN, NAN, NAN};
    int nstatv = size, ncrds = 3, noel = 1, npt = 1, layer = 1, kspt = 1;
    fill(state, size, 0);
    fill(state + size, MARGIN, UNTOUCHED);
    jmp_buf stopped;
    way_out = &stopped;
    if (setjmp(stopped)) return way_out = NULL, STOPPED;
    sdvini(state, coords, &nstatv, &ncrds, &noel, &npt, &layer, &kspt);
    way_out = NULL;
    memcpy(found, state, size * sizeof(double));
    return has_overrun(state + size) ? OVERRUN : all_finite(state, size) ? 0 : NOT_FINITE;
}
