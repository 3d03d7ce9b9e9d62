/* Arithmetic on four points at once, by the vector types of GCC and Clang. Truth is 1 or 0. */

#include <math.h>
#include <stdint.h>

#define inf INFINITY
#define nan NAN
#define LANES 4

typedef double V __attribute__((vector_size(8 * LANES)));
typedef int64_t Mask __attribute__((vector_size(8 * LANES)));

#define all(x) ((V){x, x, x, x})
#define truth(mask) ((V)((Mask)(mask) & (Mask)all(1.0)))
#define holds(x) ((Mask)((x) != all(0.0)))
#define pick(x, a, b) ((V)((holds(x) & (Mask)(a)) | (~holds(x) & (Mask)(b))))
#define every(x) (x[0] && x[1] && x[2] && x[3])
#define absolute(x) ((V)((Mask)(x) & ~(Mask)all(-0.0)))
#define load(a, width, column) \
    ((V){a[i0 * width + column], a[i1 * width + column], \
         a[i2 * width + column], a[i3 * width + column]})

static inline void store(double *a, long i0, long i1, long i2, long i3, V x) {
    a[i0] = x[0], a[i1] = x[1], a[i2] = x[2], a[i3] = x[3];
}

#define BY_LANE(f) static V f##_lanes(V x) { return (V){f(x[0]), f(x[1]), f(x[2]), f(x[3])}; }
#define BY_LANE_2(f) \
    static V f##_lanes(V x, V y) { \
        return (V){f(x[0], y[0]), f(x[1], y[1]), f(x[2], y[2]), f(x[3], y[3])}; \
    }

/* The GNU C library has vector forms of the functions that laws spend most time in. */
#if defined(__AVX2__) && defined(__GLIBC__) && __GLIBC_MINOR__ >= 22
V exp_lanes(V) __asm__("_ZGVdN4v_exp");
V log_lanes(V) __asm__("_ZGVdN4v_log");
V pow_lanes(V, V) __asm__("_ZGVdN4vv_pow");
#else
BY_LANE(exp) BY_LANE(log) BY_LANE_2(pow)
#endif
#if defined(__AVX2__) && defined(__GLIBC__) && __GLIBC_MINOR__ >= 35
V expm1_lanes(V) __asm__("_ZGVdN4v_expm1");
V log1p_lanes(V) __asm__("_ZGVdN4v_log1p");
#else
BY_LANE(expm1) BY_LANE(log1p)
#endif
BY_LANE(sqrt) BY_LANE(sin) BY_LANE(cos) BY_LANE(tan) BY_LANE(tanh)
BY_LANE(asin) BY_LANE(acos) BY_LANE(atan) BY_LANE_2(atan2)
BY_LANE(erfc)
