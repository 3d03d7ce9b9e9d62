/* Run one of FFCx's kernels on cells or facets, and add its results where they belong.
   See cell_loop.py. */

#include <stdint.h>
#include <string.h>

typedef void Kernel(double *tensor, const double *coefficients, const double *constants,
                    const double *coordinates, const int32_t *facet, const uint8_t *permutation,
                    void *custom_data);

/* An array with `width` values a node, and the `count` nodes of each cell.
   Inputs that are stored cell after cell have no `nodes`, and those that go unread no `values`. */
typedef struct { double *values; const int32_t *nodes; intptr_t count, width; } Nodal;

typedef struct {
    Kernel *kernel;
    const int32_t *entities; /* cells, or pairs of cell and local facet */
    intptr_t size, stride;
    const Nodal *inputs;     /* the constants, then the coefficients, then the coordinates */
    intptr_t constants, coefficients, packed;
    const Nodal *rows, *columns;
} Loop;

/* The owned rows and columns of a matrix, and where a block's two fields lie among them. */
typedef struct { intptr_t first_row, rows, first_column, columns; } Block;

enum { ELSEWHERE = UINT16_MAX };

static inline double *pack(const Nodal *from, intptr_t cell, double *restrict to) {
    const intptr_t count = from->count, width = from->width;
    const int32_t *nodes = from->nodes ? from->nodes + cell * count : 0;
    if (from->values && !nodes)
        memcpy(to, from->values + cell * count * width, count * width * sizeof *to);
    else if (from->values && width == 1)
        for (intptr_t i = 0; i < count; ++i) to[i] = from->values[nodes[i]];
    else if (from->values)
        for (intptr_t a = 0; a < width; ++a)
            for (intptr_t i = 0; i < count; ++i)
                to[i * width + a] = from->values[nodes[i] * width + a];
    return to + count * width;
}

static double *pack_constants(const Loop *loop, double *to) {
    for (intptr_t k = 0; k < loop->constants; to += loop->inputs[k++].width)
        memcpy(to, loop->inputs[k].values, loop->inputs[k].width * sizeof *to);
    return to;
}

static inline void tabulate(const Loop *loop, const int32_t *entity, const double *constants,
                            double *coefficients, double *tensor, size_t bytes) {
    const Nodal *input = loop->inputs + loop->constants;
    const uint8_t unpermuted = 0;
    double *coordinates = coefficients;
    for (intptr_t k = 0; k < loop->coefficients; ++k)
        coordinates = pack(input++, *entity, coordinates);
    pack(input, *entity, coordinates);
    memset(tensor, 0, bytes);
    loop->kernel(tensor, coefficients, constants, coordinates, entity + 1, &unpermuted, 0);
}

void add_to_vector(const Loop *loop, double *vector) {
    const intptr_t count = loop->rows->count, width = loop->rows->width;
    double packed[loop->packed], tensor[count * width];
    double *coefficients = pack_constants(loop, packed);
    for (intptr_t e = 0; e < loop->size; ++e) {
        const int32_t *entity = loop->entities + e * loop->stride;
        const int32_t *nodes = loop->rows->nodes + *entity * count;
        tabulate(loop, entity, packed, coefficients, tensor, sizeof tensor);
        for (intptr_t i = 0; i < count; ++i)
            for (intptr_t a = 0; a < width; ++a)
                vector[nodes[i] * width + a] += tensor[i * width + a];
    }
}

/* How far into each of `height` rows `width` columns lie side by side, if they do. */
static uint16_t offset_of(const Index *starts, const Index *indices, intptr_t height,
                          intptr_t column, intptr_t width) {
    intptr_t low = 0, high = starts[1] - starts[0];
    while (low < high) {
        const intptr_t middle = (low + high) / 2;
        if (indices[starts[0] + middle] < column) low = middle + 1;
        else high = middle;
    }
    for (intptr_t a = 0; a < height; ++a) {
        const intptr_t first = starts[a] + low, last = first + width - 1;
        if (last >= starts[a + 1] || indices[first] != column || indices[last] != column + width - 1)
            return ELSEWHERE;
    }
    return low < ELSEWHERE ? low : ELSEWHERE;
}

/* One offset for each pair of an entity's nodes. If any has none, the first is ELSEWHERE. */
void locate(const Loop *loop, const Block *block, const Index *starts, const Index *indices,
            uint16_t *offsets) {
    const Nodal rows = *loop->rows, columns = *loop->columns;
    for (intptr_t e = 0; e < loop->size; ++e, offsets += rows.count * columns.count) {
        const intptr_t cell = loop->entities[e * loop->stride];
        for (intptr_t i = 0; i < rows.count; ++i)
            for (intptr_t j = 0; j < columns.count; ++j) {
                const intptr_t row = rows.nodes[cell * rows.count + i] * rows.width;
                const intptr_t column = columns.nodes[cell * columns.count + j] * columns.width;
                uint16_t offset = ELSEWHERE;
                if (row < block->rows && column < block->columns)
                    offset = offset_of(starts + block->first_row + row, indices, rows.width,
                                       block->first_column + column, columns.width);
                offsets[i * columns.count + j] = offset;
                if (offset == ELSEWHERE) offsets[0] = ELSEWHERE;
            }
    }
}

static inline void add_tensor(const Nodal *rows, const int32_t *nodes, const Index *starts,
                              intptr_t count, intptr_t width, const uint16_t *offsets,
                              const double *restrict tensor, double *restrict entries) {
    for (intptr_t i = 0; i < rows->count; ++i, offsets += count)
        for (intptr_t a = 0; a < rows->width; ++a) {
            double *row = entries + starts[nodes[i] * rows->width + a];
            for (intptr_t j = 0; j < count; ++j)
                for (intptr_t b = 0; b < width; ++b) row[offsets[j] + b] += *tensor++;
        }
}

void add_to_matrix(const Loop *loop, const Block *block, const Index *starts, double *entries,
                   const uint16_t *offsets) {
    const Nodal *rows = loop->rows;
    const intptr_t count = loop->columns->count, width = loop->columns->width;
    double packed[loop->packed], tensor[rows->count * rows->width * count * width];
    double *coefficients = pack_constants(loop, packed);
    starts += block->first_row;
    for (intptr_t e = 0; e < loop->size; ++e, offsets += rows->count * count) {
        if (offsets[0] == ELSEWHERE) continue;
        const int32_t *entity = loop->entities + e * loop->stride;
        const int32_t *nodes = rows->nodes + *entity * rows->count;
        tabulate(loop, entity, packed, coefficients, tensor, sizeof tensor);
        /* A width that the compiler knows makes this several times faster. */
        if (width == 1) add_tensor(rows, nodes, starts, count, 1, offsets, tensor, entries);
        else if (width == 2) add_tensor(rows, nodes, starts, count, 2, offsets, tensor, entries);
        else if (width == 3) add_tensor(rows, nodes, starts, count, 3, offsets, tensor, entries);
        else add_tensor(rows, nodes, starts, count, width, offsets, tensor, entries);
    }
}
