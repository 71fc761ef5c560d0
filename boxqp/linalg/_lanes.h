/* The kernels for one vector width. _wide.h includes this once for each, with LANES, TARGET and
   NAMED defined. Blocks are stored by columns. */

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

TARGET __attribute__((always_inline)) static inline quad NAMED(folded)(NAMED(vector) v)
{
    quad low = {v[0], v[1], v[2], v[3]};
    return LANES == 4 ? low : low + (quad){v[LANES - 4], v[LANES - 3], v[LANES - 2], v[LANES - 1]};
}

/* The sums of four vectors' lanes, which share their shuffles. */
TARGET __attribute__((always_inline)) static inline quad NAMED(totals)(const NAMED(vector)* v)
{
    quad a = NAMED(folded)(v[0]), b = NAMED(folded)(v[1]);
    quad c = NAMED(folded)(v[2]), d = NAMED(folded)(v[3]);
    quad ab = SHUFFLED(a, b, 0, 4, 2, 6) + SHUFFLED(a, b, 1, 5, 3, 7);
    quad cd = SHUFFLED(c, d, 0, 4, 2, 6) + SHUFFLED(c, d, 1, 5, 3, 7);
    return SHUFFLED(ab, cd, 0, 1, 4, 5) + SHUFFLED(ab, cd, 2, 3, 6, 7);
}

TARGET __attribute__((always_inline)) static inline void NAMED(dots)(
    int rows, const double* A, int64_t lda, const double* x, double* y, double* size,
    const int wide, const int sized)
{
    typedef NAMED(vector) vector;
    typedef NAMED(bits) bits;
    vector sum[4] = {{0}}, terms[4] = {{0}};
    int i = 0;
    for (; i + LANES <= rows; i += LANES)
        UNROLLED for (int j = 0; j < wide; j++) {
            vector term = *(const vector*)(A + j * lda + i) * *(const vector*)(x + i);
            sum[j] += term;
            if (sized) terms[j] += (vector)((bits)term & INT64_MAX);
        }
    if (i && i < rows) { /* the last whole vector, less the lanes that are counted already */
        bits lane, wanted;
        UNROLLED for (int k = 0; k < LANES; k++) lane[k] = k;
        wanted = lane >= LANES - (rows - i);
        UNROLLED for (int j = 0; j < wide; j++) {
            vector last = *(const vector*)(A + j * lda + rows - LANES);
            bits term = (bits)(last * *(const vector*)(x + rows - LANES)) & wanted;
            sum[j] += (vector)term;
            if (sized) terms[j] += (vector)(term & INT64_MAX);
        }
        i = rows;
    }
    quad value = NAMED(totals)(sum), magnitude = NAMED(totals)(terms);
    for (; i < rows; i++)
        UNROLLED for (int j = 0; j < wide; j++) {
            double term = A[j * lda + i] * x[i];
            value[j] += term;
            if (sized) magnitude[j] += __builtin_fabs(term);
        }
    UNROLLED for (int j = 0; j < wide; j++) {
        y[j] = sized ? value[j] : y[j] - value[j];
        if (sized) size[j] = magnitude[j];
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

#include "_trapezoids.h"

#undef LANES
#undef TARGET
#undef NAMED
