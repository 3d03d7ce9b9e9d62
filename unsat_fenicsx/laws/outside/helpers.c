/* The utility routines that Abaqus gives a UMAT. LSTR is 1 for a stress and 2 for a strain. */

#include <math.h>

static const int ROW[6] = {0, 1, 2, 0, 0, 1}, COLUMN[6] = {0, 1, 2, 1, 2, 2};

static void as_matrix(const double *s, int lstr, int ndi, int nshr, double m[3][3]) {
    for (int k = 0; k < 6; ++k) {
        double direct = k < ndi ? s[k] : 0;
        double shear = k >= 3 && k - 3 < nshr ? s[ndi + k - 3] / (lstr == 2 ? 2 : 1) : 0;
        m[ROW[k]][COLUMN[k]] = m[COLUMN[k]][ROW[k]] = k < 3 ? direct : shear;
    }
}

/* Replace m by r m r^T. */
static void rotate(double m[3][3], double r[3][3]) {
    double turned[3][3] = {{0}};
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j)
            for (int k = 0; k < 3; ++k)
                for (int l = 0; l < 3; ++l) turned[i][j] += r[i][k] * m[k][l] * r[j][l];
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j) m[i][j] = turned[i][j];
}

/* The mean stress, and von Mises' equivalent stress. */
static void sinv(const double *stress, double *mean, double *mises, int *ndi, int *nshr) {
    double m[3][3], squares = 0;
    as_matrix(stress, 1, *ndi, *nshr, m);
    *mean = (m[0][0] + m[1][1] + m[2][2]) / 3;
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j) squares += pow(m[i][j] - (i == j) * *mean, 2);
    *mises = sqrt(1.5 * squares);
}

/* Principal values by Jacobi's method. AN(K, 1:3) is the direction of PS(K). */
static void sprind(const double *s, double *ps, double *an, int *lstr, int *ndi, int *nshr) {
    double m[3][3], axes[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    as_matrix(s, *lstr, *ndi, *nshr, m);
    for (int turn = 0; turn < 30; ++turn) {
        int p = ROW[3 + turn % 3], q = COLUMN[3 + turn % 3];
        if (fabs(m[p][q]) <= 1e-16 * (fabs(m[p][p]) + fabs(m[q][q]))) continue;
        double angle = atan(2 * m[p][q] / (m[p][p] - m[q][q])) / 2;
        double r[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
        r[p][p] = r[q][q] = cos(angle);
        r[p][q] = sin(angle);
        r[q][p] = -r[p][q];
        rotate(m, r);
        for (int j = 0; j < 3; ++j) {
            double first = axes[p][j], second = axes[q][j];
            axes[p][j] = r[p][p] * first + r[p][q] * second;
            axes[q][j] = r[q][p] * first + r[q][q] * second;
        }
    }
    for (int k = 0; k < 3; ++k) {
        ps[k] = m[k][k];
        for (int j = 0; j < 3; ++j) an[k + 3 * j] = axes[k][j];
    }
}

static void sprinc(const double *s, double *ps, int *lstr, int *ndi, int *nshr) {
    double directions[9];
    sprind(s, ps, directions, lstr, ndi, nshr);
}

static void rotsig(const double *s, const double *by_columns, double *turned, int *lstr, int *ndi,
                   int *nshr) {
    double m[3][3], r[3][3];
    as_matrix(s, *lstr, *ndi, *nshr, m);
    for (int i = 0; i < 3; ++i)
        for (int j = 0; j < 3; ++j) r[i][j] = by_columns[i + 3 * j];
    rotate(m, r);
    for (int k = 0; k < *ndi; ++k) turned[k] = m[k][k];
    for (int k = 0; k < *nshr; ++k)
        turned[*ndi + k] = m[ROW[3 + k]][COLUMN[3 + k]] * (*lstr == 2 ? 2 : 1);
}
