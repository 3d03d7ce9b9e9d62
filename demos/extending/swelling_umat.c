/* A UMAT in C: an elastic clay that swells as its suction falls. Suction comes in PREDEF(1).

   dεv = κ dp/p + κs ds/(s + patm), with a constant shear modulus. PROPS are κ, κs and G. */

#include <math.h>

void umat_(double *stress, double *statev, double *ddsdde, double *sse, double *spd, double *scd,
           double *rpl, double *ddsddt, double *drplde, double *drpldt, double *stran,
           double *dstran, double *time, double *dtime, double *temp, double *dtemp, double *predef,
           double *dpred, char *cmname, int *ndi, int *nshr, int *ntens, int *nstatv, double *props,
           int *nprops, double *coords, double *drot, double *pnewdt, double *celent,
           double *dfgrd0, double *dfgrd1, int *noel, int *npt, int *layer, int *kspt, int *kstep,
           int *kinc) {
    const double kappa = props[0], kappa_s = props[1], shear = props[2], atmosphere = 100;
    const double expansion = dstran[0] + dstran[1] + dstran[2];
    const double swelling = -kappa_s * log1p(dpred[0] / (predef[0] + atmosphere));
    const double old_p = -(stress[0] + stress[1] + stress[2]) / 3;
    const double p = old_p * exp((swelling - expansion) / kappa);
    if (p > 10 * old_p) {
        *pnewdt = 0.5;
        return;
    }
    for (int i = 0; i < 3; ++i) {
        stress[i] += old_p - p + 2 * shear * (dstran[i] - expansion / 3);
        stress[i + 3] += shear * dstran[i + 3];
        for (int j = 0; j < 3; ++j) ddsdde[i + 6 * j] = p / kappa + 2 * shear * ((i == j) - 1 / 3.0);
        ddsdde[(i + 3) * 7] = shear;
    }
    statev[0] += swelling;
}
