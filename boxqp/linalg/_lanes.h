/* The kernels for one vector width. _wide.h includes this once for each, with LANES, MOST_COLUMNS,
   TARGET and NAMED defined. Blocks are stored by columns. */

typedef double NAMED(vector) __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
typedef int64_t NAMED(bits) __attribute__((vector_size(8 * LANES)));

#include "_tiles.h"

/* y -= A x, four columns at a time. */
TARGET static void NAMED(subtract_columns)(
    int rows, int depth, const double* A, int64_t lda, const double* x, int64_t step,
    double* restrict y)
{
    for (; depth >= 4; depth -= 4, A += 4 * lda, x += 4 * step) {
        const double x0 = x[0], x1 = x[step], x2 = x[2 * step], x3 = x[3 * step];
        if (x0 == 0 && x1 == 0 && x2 == 0 && x3 == 0) continue; /* as most multipliers are */
        for (int i = 0; i < rows; i++)
            y[i] -= (A[i] * x0 + A[lda + i] * x1) + (A[2 * lda + i] * x2 + A[3 * lda + i] * x3);
    }
    for (; depth; depth--, A += lda, x += step)
        for (int i = 0; i < rows; i++) y[i] -= A[i] * x[0];
}

TARGET __attribute__((always_inline)) static inline double NAMED(total)(NAMED(vector) v)
{
    double halves[LANES / 2], sum = 0;
    UNROLLED for (int i = 0; i < LANES / 2; i++) halves[i] = v[i] + v[i + LANES / 2];
    UNROLLED for (int i = 0; i < LANES / 2; i += 2) sum += halves[i] + halves[i + 1];
    return sum;
}

TARGET __attribute__((always_inline)) static inline void NAMED(dots)(
    int rows, const double* A, int64_t lda, const double* x, double* y, double* size,
    const int wide, const int sized)
{
    typedef NAMED(vector) vector;
    vector sum[4] = {{0}}, terms[4] = {{0}};
    int whole = rows - rows % LANES;
    for (int i = 0; i < whole; i += LANES)
        UNROLLED for (int j = 0; j < wide; j++) {
            vector term = *(const vector*)(A + j * lda + i) * *(const vector*)(x + i);
            sum[j] += term;
            if (sized) terms[j] += (vector)((NAMED(bits))term & INT64_MAX);
        }
    double rest[4] = {0}, rest_terms[4] = {0};
    for (int i = whole; i < rows; i++)
        UNROLLED for (int j = 0; j < wide; j++) {
            double term = A[j * lda + i] * x[i];
            rest[j] += term;
            if (sized) rest_terms[j] += __builtin_fabs(term);
        }
    UNROLLED for (int j = 0; j < wide; j++) {
        double value = NAMED(total)(sum[j]) + rest[j];
        y[j] = sized ? value : y[j] - value;
        if (sized) size[j] = NAMED(total)(terms[j]) + rest_terms[j];
    }
}

/* y -= A'x. */
TARGET static void NAMED(subtract_dots)(
    int rows, int depth, const double* A, int64_t lda, const double* x, double* y)
{
    int k = 0;
    for (; k + 4 <= depth; k += 4) NAMED(dots)(rows, A + k * lda, lda, x, y + k, y, 4, 0);
    for (; k < depth; k++) NAMED(dots)(rows, A + k * lda, lda, x, y + k, y, 1, 0);
}

/* y = A'x and size = |A|'|x|. */
TARGET static void NAMED(sized_dots)(
    int rows, int depth, const double* A, int64_t lda, const double* x, double* y, double* size)
{
    int k = 0;
    for (; k + 4 <= depth; k += 4) NAMED(dots)(rows, A + k * lda, lda, x, y + k, size + k, 4, 1);
    for (; k < depth; k++) NAMED(dots)(rows, A + k * lda, lda, x, y + k, size + k, 1, 1);
}

/* Subtract the earlier columns' update from `tall` vectors of the four columns from `first` on. */
TARGET __attribute__((always_inline)) static inline void NAMED(update_four)(
    double* L, int64_t ld, int first, int top, const int tall)
{
    typedef NAMED(vector) vector;
    vector sum[4][2] = {{{0}}};
    for (const double* column = L; column < L + first * ld; column += ld)
        UNROLLED for (int j = 0; j < 4; j++)
            UNROLLED for (int i = 0; i < tall; i++)
                sum[j][i] += ((const vector*)(column + top))[i] * column[first + j];
    UNROLLED for (int j = 0; j < 4; j++)
        UNROLLED for (int i = 0; i < tall; i++)
            ((vector*)(L + (first + j) * ld + top))[i] -= sum[j][i];
}

/* The same for the first columns of Cholesky's method that are not done, from the diagonal down.
   The vectors are counted from the bottom, so the last may reach into the scratch above. */
TARGET static void NAMED(update_panel)(double* L, int64_t ld, int order, int first)
{
    int end = order;
    if (first + 4 <= order) {
        for (; end - LANES > first && end >= 2 * LANES; end -= 2 * LANES)
            NAMED(update_four)(L, ld, first, end - 2 * LANES, 2);
        for (; end > first && end >= LANES; end -= LANES)
            NAMED(update_four)(L, ld, first, end - LANES, 1);
    }
    for (int j = first; j < SMALLER(first + 4, end); j++)
        for (int i = j; i < end; i++) {
            double sum = 0;
            for (int k = 0; k < first; k++) sum += L[k * ld + i] * L[k * ld + j];
            L[j * ld + i] -= sum;
        }
}

#undef LANES
#undef MOST_COLUMNS
#undef TARGET
#undef NAMED
