/* Symmetric Gauss-Seidel by nodes, in single precision. See smoother.py. */

#include <stdint.h>

/* A node's components. The fourth only fills a register. */
typedef float Vector __attribute__((vector_size(16), aligned(4)));

/* The 3 x 3 blocks below or above the diagonal, or on it, each column after column. */
typedef struct { intptr_t *starts; int32_t *nodes; float *blocks; } Part;

/* Copy the blocks whose side of the diagonal is -1, 0 or 1. Without `blocks`, only count them. */
void take(const Index *starts, const Index *indices, const double *entries, intptr_t count,
          intptr_t width, intptr_t side, Part *part) {
    intptr_t k = part->starts[0] = 0;
    for (intptr_t i = 0; i < count; part->starts[++i] = k) {
        const Index *rows = starts + i * width;
        for (intptr_t at = 0; at < rows[1] - rows[0]; at += width) {
            const int32_t j = indices[rows[0] + at] / (Index)width;
            if (j >= count || (j > i) - (j < i) != side) continue;
            if (part->blocks) {
                part->nodes[k] = j;
                for (intptr_t a = 0; a < width; ++a)
                    for (intptr_t b = 0; b < width; ++b)
                        part->blocks[9 * k + 3 * b + a] = entries[rows[a] + at + b];
            }
            ++k;
        }
    }
}

static inline Vector times(const float *block, Vector x) {
    const Vector *first = (Vector *)block, *second = (Vector *)(block + 3);
    return *first * x[0] + *second * x[1] + *(Vector *)(block + 6) * x[2];
}

static inline Vector row_times(const Part *part, intptr_t i, const Vector *x) {
    Vector sum = {0};
    for (intptr_t k = part->starts[i]; k < part->starts[i + 1]; ++k)
        sum += times(part->blocks + 9 * k, x[part->nodes[k]]);
    return sum;
}

/* Find a change from the residual, and leave the residual that remains. `x` and `t` are room. */
void smooth(const Part *lower, const Part *upper, const float *inverses, intptr_t count,
            intptr_t width, Vector *x, Vector *t, double *residual, double *change) {
    for (intptr_t i = 0; i < count; ++i) {
        Vector given = {0};
        for (intptr_t a = 0; a < width; ++a) given[a] = residual[i * width + a];
        t[i] = given - row_times(lower, i, x);
        x[i] = times(inverses + 9 * i, t[i]);
    }
    for (intptr_t i = count - 1; i >= 0; --i)
        x[i] = times(inverses + 9 * i, t[i] - row_times(upper, i, x));
    /* The diagonal and the upper part have just balanced t. */
    for (intptr_t i = 0; i < count; ++i) {
        const Vector balanced = t[i] + row_times(lower, i, x);
        for (intptr_t a = 0; a < width; ++a) {
            residual[i * width + a] -= balanced[a];
            change[i * width + a] = x[i][a];
        }
    }
}
