/* The dense kernels for AVX2 and AVX-512, and the test of what the processor has. Only these
   functions are compiled for wider vectors, so that one build runs on any x86-64. */

#include <stdint.h>

typedef struct {
    int rows, columns, depth, overwrite;
    const double *A, *B, *scale; /* the last may be NULL */
    double* C;
    int64_t lda, ldb, ldc;
    const int* place; /* each row's and column's place in C, ascending; or NULL for its own */
} Product;

typedef struct {
    void (*subtract_tiles)(const Product*);
    void (*subtract_columns)(int, int, const double*, int64_t, const double*, int64_t, double*);
    void (*subtract_dots)(int, int, const double*, int64_t, const double*, double*);
    void (*sized_dots)(int, int, const double*, int64_t, const double*, double*, double*);
    void (*update_panel)(double*, int64_t, int, int);
    int (*eliminate)(int, int, double*, int64_t, const double*, double*, double*);
    void (*forward)(int, int, const double*, int64_t, double*);
    void (*backward)(int, int, const double*, int64_t, double*);
} Kernels;

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)

#define SMALLER(a, b) ((a) < (b) ? (a) : (b))
#define UNROLLED _Pragma("GCC unroll 8")
#define DEEPEST 128 /* a strip of A this deep stays in the first cache */

typedef double quad __attribute__((vector_size(32)));
#ifdef __clang__
#define SHUFFLED(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
typedef int64_t quad_bits __attribute__((vector_size(32)));
#define SHUFFLED(a, b, ...) __builtin_shuffle(a, b, (quad_bits){__VA_ARGS__})
#endif

#include "_partial.h"

#define LANES 4
#define TARGET __attribute__((target("avx2,fma")))
#define NAMED(name) name##_avx2
#include "_lanes.h"

#define LANES 8
#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define NAMED(name) name##_avx512
#include "_lanes.h"

#define KERNELS(set) \
    (Kernels){subtract_tiles_##set, subtract_columns_##set, subtract_dots_##set, \
              sized_dots_##set, update_panel_##set, eliminate_##set, forward_##set, \
              backward_##set}

/* Take the widest kernels of at most so many bits, and return their width, or 0 for none. */
static int choose_kernels(Kernels* chosen, int most)
{
    __builtin_cpu_init();
    if (most < 256 || !__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 0;
    if (most < 512 || !__builtin_cpu_supports("avx512f")) {
        *chosen = KERNELS(avx2);
        return 256;
    }
    *chosen = KERNELS(avx512);
    return 512;
}

#else

static int choose_kernels(Kernels* chosen, int most) { return 0; }

#endif
