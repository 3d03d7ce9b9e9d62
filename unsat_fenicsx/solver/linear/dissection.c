/* Elimination and solves on the fronts of dissection.py, which also defines Real.

   A front holds the transpose of its part of the matrix, so that all work is adding up rows:

       [ F11 F12 ]   pivots     becomes   [ inv(F11)   X = inv(F11) F12 ]
       [ F21 F22 ]   border               [ F21        F22 - F21 X      ]   */

#include <stdint.h>
#include <string.h>

typedef Real Vector __attribute__((vector_size(32), aligned(sizeof(Real))));
enum { LANES = sizeof(Vector) / sizeof(Real), AHEAD = 4096 };

/* Front 1 is the root, and front f has the children 2f and 2f + 1. Its pivots begin at
   unknowns[starts[2f]], and its border at unknowns[starts[2f + 1]]. */
typedef struct {
    intptr_t count;
    const intptr_t *starts, *unknowns, *offsets;
    Real *factors;    /* X from offsets[2f]; F21 and inv(F11) from offsets[2f + 1] */
    intptr_t *places; /* of each unknown in the front at hand, or -1 */
} Fronts;

typedef struct { const intptr_t *unknowns; intptr_t pivots, border, size, stride; } Front;

static Front front_of(const Fronts *all, intptr_t f) {
    const intptr_t *at = all->starts + 2 * f, size = at[2] - at[0];
    return (Front){all->unknowns + at[0], at[1] - at[0], at[2] - at[1], size, size + LANES};
}

/* y -= x M. It runs up to LANES past the end of y, and of each row of M. */
static inline void subtract(Real *y, const Real *x, const Real *m, intptr_t rows,
                            intptr_t columns, intptr_t stride) {
#define ROW(k) x[k] * *(const Vector *)(m + (k) * stride + j)
    intptr_t k = 0;
    for (; k + 4 <= rows; k += 4)
        for (intptr_t j = 0; j < columns; j += LANES) {
            /* The processor does not foresee short rows that are read side by side. */
            const char *ahead = (const char *)(m + k * stride + 4 * j) + AHEAD;
            __builtin_prefetch(ahead), __builtin_prefetch(ahead + 64);
            *(Vector *)(y + j) -= (ROW(k) + ROW(k + 1)) + (ROW(k + 2) + ROW(k + 3));
        }
    for (; k < rows; ++k)
        for (intptr_t j = 0; j < columns; j += LANES) *(Vector *)(y + j) -= ROW(k);
}

static Real *store(Real *to, const Real *from, intptr_t rows, intptr_t columns, intptr_t stride) {
    for (intptr_t i = 0; i < rows; ++i, to += columns)
        memcpy(to, from + i * stride, columns * sizeof *to);
    return to;
}

static void place(const Fronts *all, Front front, int is_at_hand) {
    for (intptr_t i = 0; i < front.size; ++i) all->places[front.unknowns[i]] = is_at_hand ? i : -1;
}

/* Leaves front f, eliminated, at the start of `room`. Its descendants use what follows. */
void eliminate(const Fronts *all, intptr_t f, const Index *starts, const Index *indices,
               const double *entries, Real *room) {
    const Front front = front_of(all, f);
    const intptr_t pivots = front.pivots, stride = front.stride;
    memset(room, 0, front.size * stride * sizeof *room);
    for (intptr_t c = 2 * f; c < 2 * f + 2 && c < all->count; ++c) {
        const Front child = front_of(all, c);
        Real *const left = room + front.size * stride;
        intptr_t to[child.size + 1];
        eliminate(all, c, starts, indices, entries, left);
        place(all, front, 1);
        for (intptr_t i = child.pivots; i < child.size; ++i) to[i] = all->places[child.unknowns[i]];
        place(all, front, 0);
        for (intptr_t i = child.pivots; i < child.size; ++i)
            for (intptr_t j = child.pivots; j < child.size; ++j)
                room[to[i] * stride + to[j]] += left[i * child.stride + j];
    }

    /* An entry of the matrix joins the first front that eliminates its row or its column. */
    place(all, front, 1);
    for (intptr_t i = 0; i < front.size; ++i) {
        const uintptr_t reach = i < pivots ? front.size : pivots;
        for (Index k = starts[front.unknowns[i]]; k < starts[front.unknowns[i] + 1]; ++k) {
            const uintptr_t j = all->places[indices[k]];
            if (j < reach) room[j * stride + i] += entries[k];
        }
    }
    place(all, front, 0);

    for (intptr_t k = 0; k < pivots; ++k) { /* Gauss-Jordan, in place */
        Real *const row = room + k * stride, scale = 1 / row[k];
        row[k] = 1;
        for (intptr_t j = 0; j < front.size; ++j) row[j] *= scale;
        for (intptr_t i = 0; i < pivots; ++i) {
            const Real share = room[i * stride + k];
            if (i == k || share == 0) continue;
            room[i * stride + k] = 0;
            subtract(room + i * stride, &share, row, 1, front.size, stride);
        }
    }
    for (Real *row = room + pivots * stride; row < room + front.size * stride; row += stride)
        subtract(row + pivots, row, room + pivots, pivots, front.border, stride);

    store(all->factors + all->offsets[2 * f], room + pivots, pivots, front.border, stride);
    Real *to = all->factors + all->offsets[2 * f + 1];
    to = store(to, room + pivots * stride, front.border, pivots, stride);
    store(to, room, pivots, pivots, stride);
}

/* Turn a right side into the solution. */
void solve(const Fronts *all, double *x) {
    for (intptr_t f = all->count - 1; f > 0; --f) {
        const Front front = front_of(all, f);
        const intptr_t pivots = front.pivots, border = front.border;
        Real own[front.stride];
        for (intptr_t i = 0; i < front.stride; ++i) own[i] = i < pivots ? x[front.unknowns[i]] : 0;
        subtract(own + pivots, own, all->factors + all->offsets[2 * f], pivots, border, border);
        for (intptr_t i = pivots; i < front.size; ++i) x[front.unknowns[i]] += own[i];
    }
    for (intptr_t f = 1; f < all->count; ++f) {
        const Front front = front_of(all, f);
        const intptr_t pivots = front.pivots, border = front.border;
        const Real *const f21 = all->factors + all->offsets[2 * f + 1];
        Real known[border + 1], left[pivots + LANES], found[pivots + LANES];
        for (intptr_t i = 0; i < border; ++i) known[i] = x[front.unknowns[pivots + i]];
        for (intptr_t i = 0; i < pivots + LANES; ++i)
            left[i] = i < pivots ? x[front.unknowns[i]] : 0, found[i] = 0;
        subtract(left, known, f21, border, pivots, pivots);
        subtract(found, left, f21 + border * pivots, pivots, pivots, pivots);
        for (intptr_t i = 0; i < pivots; ++i) x[front.unknowns[i]] = -found[i];
    }
}
