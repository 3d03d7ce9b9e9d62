/* Replace the rows of a residual that are at their bounds, and scale all. See rows.py. */

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    const double *values, *imbalance, *outflow, *lower, *upper, *stiffness, *weights;
    double *unbalanced;
    bool *bounded;
    double (*sums)[3];
    const intptr_t *ends; /* of each field's rows */
    intptr_t fields;
} Rows;

void scale_rows(const Rows *given, const double *storage, const double *drag, double *scaled) {
    const Rows rows = *given;
    for (intptr_t field = 0, i = 0; field < rows.fields; ++field) {
        double squares = 0, total = 0;
        for (; i < rows.ends[field]; ++i) {
            const double imbalance = rows.imbalance[i] + (drag ? drag[i] : 0);
            const double stiffness = rows.stiffness[i] + (storage ? storage[i] : 0);
            const double above = stiffness * (rows.values[i] - rows.upper[i]);
            const double below = stiffness * (rows.values[i] - rows.lower[i]);
            /* At its lower bound, a node may cancel its own outflow but never draw water in. */
            const double sealed = imbalance - (rows.outflow[i] > 0 ? rows.outflow[i] : 0);
            const bool at_upper = rows.lower[i] == rows.upper[i] || above >= imbalance;
            const bool at_lower = sealed < below && below < imbalance;
            const double left = at_upper || at_lower ? 0 : below < imbalance ? sealed : imbalance;
            rows.bounded[i] = at_upper || at_lower;
            rows.unbalanced[i] = left;
            scaled[i] = rows.weights[i] * (at_upper ? above : at_lower ? below : left);
            squares += scaled[i] * scaled[i];
            total += left;
        }
        rows.sums[field][0] = squares;
        rows.sums[field][1] = total;
    }
}
