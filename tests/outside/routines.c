/* UMATs for the tests. Each takes five PROPS and sixteen STATEV, so that they share kernels. */

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define STANDARD                                                                                   \
    double *stress, double *statev, double *ddsdde, double *sse, double *spd, double *scd,         \
        double *rpl, double *ddsddt, double *drplde, double *drpldt, double *stran,                \
        double *dstran, double *time, double *dtime, double *temp, double *dtemp, double *predef,  \
        double *dpred, char *cmname, int *ndi, int *nshr, int *ntens, int *nstatv, double *props,  \
        int *nprops, double *coords, double *drot, double *pnewdt, double *celent, double *dfgrd0, \
        double *dfgrd1, int *noel, int *npt, int *layer, int *kspt, int *kstep, int *kinc

void xit_(void);
void sinv_(double *, double *, double *, int *, int *);
void rotsig_(double *, double *, double *, int *, int *, int *);

static void hooke(const double *props, const double *dstran, double *stress, double *ddsdde) {
    double shear = props[0] / (2 + 2 * props[1]), lame = 2 * shear * props[1] / (1 - 2 * props[1]);
    for (int i = 0; i < 6; ++i)
        for (int j = 0; j < 6; ++j) {
            ddsdde[i + 6 * j] = lame * (i < 3 && j < 3) + shear * (i == j) * (i < 3 ? 2 : 1);
            stress[i] += ddsdde[i + 6 * j] * dstran[j];
        }
}

/* PROPS: E, ν, and the stress that a unit of suction in PREDEF adds, and a kelvin. */
void umat_(STANDARD) {
    hooke(props, dstran, stress, ddsdde);
    for (int i = 0; i < 3; ++i) stress[i] += props[2] * dpred[0] + props[3] * *dtemp;
}

/* Every entry of its stiffness is different: 100 i + j², counting from 1. */
void lopsided(STANDARD) {
    for (int i = 0; i < 6; ++i)
        for (int j = 0; j < 6; ++j) {
            ddsdde[i + 6 * j] = 100 * (i + 1) + (j + 1) * (j + 1);
            stress[i] += ddsdde[i + 6 * j] * dstran[j];
        }
}

/* Writes down what it is given. */
void spy_(STANDARD, size_t length) {
    if (kstep[0] == 1 && *kinc == 1) statev[0] += 1;
    double seen[] = {*kinc,     time[1],   *dtime,    stran[4],   dfgrd1[6],
                     dstran[0], *temp,     *dtemp,    predef[0],  dpred[0],
                     stran[6],  dstran[6], statev[15]};
    memcpy(statev + 1, seen, sizeof seen);
    statev[14] = length == 80 && !strncmp(cmname, "SOIL  ", 6) && cmname[79] == ' ';
}

void extra_spy_(STANDARD, double *extra, size_t length) {
    memcpy(statev, extra, 3 * sizeof(double));
    statev[3] = length;
    statev[4] = statev[15];
}

/* Von Mises with linear kinematic hardening, and only the elastic DDSDDE.
   PROPS: E, ν, unused, the yield stress and H. STATEV: the back stress. */
void kinematic_(STANDARD) {
    int is_stress = 1;
    double relative[6], mean, mises, shear = props[0] / (2 + 2 * props[1]);
    rotsig_(statev, drot, statev, &is_stress, ndi, nshr);
    hooke(props, dstran, stress, ddsdde);
    for (int i = 0; i < 6; ++i) relative[i] = stress[i] - statev[i];
    sinv_(relative, &mean, &mises, ndi, nshr);
    if (mises <= props[3]) return;
    double plastic = (mises - props[3]) / (3 * shear + props[4]);
    for (int i = 0; i < 6; ++i) {
        double direction = (relative[i] - mean * (i < 3)) / mises;
        stress[i] -= 3 * shear * plastic * direction;
        statev[i] += props[4] * plastic * direction;
    }
}

/* Elastic, until a limit in PROPS(5) is passed; then it does what PROPS(4) picks. */
void faulty_(STANDARD) {
    int kind = props[3];
    hooke(props, dstran, stress, ddsdde);
    if (kind == 1 && fabs(dstran[1]) > props[4]) *pnewdt = 0.25, stress[1] = 0;
    if (kind == 2 && fabs(dstran[1]) > props[4]) stress[1] = NAN;
    if (-stress[1] <= props[4] || kind < 3) return;
    if (kind == 3) stress[1] = NAN;
    if (kind == 4) xit_();
    if (kind == 5) exit(0);
    if (kind == 6) statev[*nstatv + 3] = 1;
    if (kind == 7) stress[1] += coords[1];
    if (kind == 8) stress[1] += props[*nprops];
}
