/* Two UMATs for umat.py, and the barest loop that can call one. */

#include <math.h>
#include <string.h>

#define STANDARD                                                                                   \
    double *stress, double *statev, double *ddsdde, double *sse, double *spd, double *scd,         \
        double *rpl, double *ddsddt, double *drplde, double *drpldt, double *stran,                \
        double *dstran, double *time, double *dtime, double *temp, double *dtemp, double *predef,  \
        double *dpred, char *cmname, int *ndi, int *nshr, int *ntens, int *nstatv, double *props,  \
        int *nprops, double *coords, double *drot, double *pnewdt, double *celent, double *dfgrd0, \
        double *dfgrd1, int *noel, int *npt, int *layer, int *kspt, int *kstep, int *kinc

/* PROPS: Lamé's two constants. */
void elastic(STANDARD) {
    for (int i = 0; i < 6; ++i)
        for (int j = 0; j < 6; ++j) {
            ddsdde[i + 6 * j] = props[0] * (i < 3 && j < 3) + props[1] * (i == j) * (i < 3 ? 2 : 1);
            stress[i] += ddsdde[i + 6 * j] * dstran[j];
        }
}

static void square(const double *t, double *squared) {
    squared[0] = t[0] * t[0] + t[3] * t[3] + t[4] * t[4];
    squared[1] = t[1] * t[1] + t[3] * t[3] + t[5] * t[5];
    squared[2] = t[2] * t[2] + t[4] * t[4] + t[5] * t[5];
    squared[3] = t[3] * (t[0] + t[1]) + t[4] * t[5];
    squared[4] = t[4] * (t[0] + t[2]) + t[3] * t[5];
    squared[5] = t[5] * (t[1] + t[2]) + t[3] * t[4];
}

/* c1 tr σ D + (c2 (σ : D) σ + (c3 σ² + c4 s²) |D|) / tr σ, and the matrix of its linear part. */
static void rate(const double *c, const double *s, const double *d, double *change, double *linear) {
    double trace = s[0] + s[1] + s[2], size = 0, deviator[6], whole[6], shear[6];
    for (int i = 0; i < 6; ++i) {
        size += d[i] * d[i] / (i < 3 ? 1 : 2);
        deviator[i] = s[i] - (i < 3) * trace / 3;
    }
    square(s, whole);
    square(deviator, shear);
    for (int i = 0; i < 6; ++i) {
        change[i] = (c[2] * whole[i] + c[3] * shear[i]) * sqrt(size) / trace;
        for (int j = 0; j < 6; ++j) {
            linear[i + 6 * j] = c[0] * trace * (i == j) / (i < 3 ? 1 : 2) + c[1] * s[i] * s[j] / trace;
            change[i] += linear[i + 6 * j] * d[j];
        }
    }
}

/* A small hypoplastic law, in substeps of Heun's method. PROPS: c1 to c4, and the tolerance. */
void hypoplastic(STANDARD) {
    double done = 0, share = 1, first[6], second[6], ahead[6];
    for (statev[0] = 0; done < 1; statev[0] += 1) {
        rate(props, stress, dstran, first, ddsdde);
        for (int i = 0; i < 6; ++i) ahead[i] = stress[i] + share * first[i];
        rate(props, ahead, dstran, second, ddsdde);
        double error = 1e-30, size = 0;
        for (int i = 0; i < 6; ++i) {
            error += pow(share * (second[i] - first[i]) / 2, 2);
            size += ahead[i] * ahead[i];
        }
        error = sqrt(error / size) / props[4];
        if (error <= 1) {
            for (int i = 0; i < 6; ++i) stress[i] += share * (first[i] + second[i]) / 2;
            done += share;
        }
        share = fmin(share * fmin(fmax(0.9 / sqrt(error), 0.1), 4), 1 - done);
    }
}

/* Calls the routine at each point, in place, with all other arguments set up only once. */
void alone(void (*routine)(STANDARD), int count, double *stress, double *statev, int nstatv,
           double *dstran, double *props, int nprops) {
    double ddsdde[36], zeros[9] = {0}, dtime = 1, pnewdt = 1e36;
    char name[80] = {0};
    int three = 3, six = 6, one = 1, two = 2;
    for (int k = 0; k < count; ++k)
        routine(stress + 6 * k, statev + nstatv * k, ddsdde, zeros, zeros, zeros, zeros, zeros,
                zeros, zeros, zeros, dstran + 6 * k, zeros, &dtime, zeros, zeros, zeros, zeros, name,
                &three, &three, &six, &nstatv, props, &nprops, zeros, zeros, &pnewdt, zeros, zeros,
                zeros, &one, &one, &one, &one, &one, &two);
}
