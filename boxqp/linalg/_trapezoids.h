/* Factorize a unit lower trapezoid and substitute with it, for the width that _lanes.h is compiling.

   Each kernel takes as many columns at a time as a vector has lanes, so that their triangle lies in
   the registers. What is stored on and above the diagonal is scratch, and is never used. */

/* Call with the last argument as a constant, so that the loops over it are unrolled. */
#define WITH_WIDTH(width, kernel, ...) \
    if (width == LANES) kernel(__VA_ARGS__, LANES); \
    else if (width == 1) kernel(__VA_ARGS__, 1); \
    else if (width == 2) kernel(__VA_ARGS__, 2); \
    else if (width == 3 || LANES == 4) kernel(__VA_ARGS__, 3); \
    else if (width == 4) kernel(__VA_ARGS__, 4); \
    else if (width == 5) kernel(__VA_ARGS__, SMALLER(5, LANES)); \
    else if (width == 6) kernel(__VA_ARGS__, SMALLER(6, LANES)); \
    else kernel(__VA_ARGS__, LANES - 1);

TARGET __attribute__((always_inline)) static inline void NAMED(eliminate_columns)(
    int rows, double* L, int64_t ld, const double* least, double* pivot, double* inverse,
    int* accepted, const int wide)
{
    NAMED(vector) v[LANES];
    double above[LANES][LANES], reciprocal[LANES];
    UNROLLED for (int k = 0; k < wide; k++) v[k] = NAMED(load)(L + k * ld, LANES_FROM(k, rows));
    UNROLLED for (int k = 0; k < wide; k++) {
        const double d = v[k][k];
        if (!(least[k] >= 0 ? d > least[k] : d < least[k])) return;
        pivot[k] = d, inverse[k] = reciprocal[k] = 1 / d;
        UNROLLED for (int j = k + 1; j < wide; j++) above[k][j] = v[k][j];
        v[k] *= reciprocal[k];
        UNROLLED for (int j = k + 1; j < wide; j++) v[j] -= v[k] * above[k][j];
    }
    NAMED(mask) mask = LANES_FROM(0, rows);
    UNROLLED for (int k = 0; k < wide; k++) NAMED(store)(L + k * ld, mask, v[k]);
    for (int i = LANES; i < rows; i += LANES) {
        mask = LANES_FROM(0, rows - i);
        UNROLLED for (int k = 0; k < wide; k++) v[k] = NAMED(load)(L + k * ld + i, mask);
        UNROLLED for (int k = 0; k < wide; k++) {
            v[k] *= reciprocal[k];
            UNROLLED for (int j = k + 1; j < wide; j++) v[j] -= v[k] * above[k][j];
            NAMED(store)(L + k * ld + i, mask, v[k]);
        }
    }
    *accepted = 1;
}

/* L D L' of at most LANES columns. If a pivot falls short of `least`, it returns 0 with L unchanged. */
TARGET static int NAMED(eliminate)(
    int rows, int width, double* L, int64_t ld, const double* least, double* pivot, double* inverse)
{
    int accepted = 0;
    WITH_WIDTH(width, NAMED(eliminate_columns), rows, L, ld, least, pivot, inverse, &accepted)
    return accepted;
}

TARGET __attribute__((always_inline)) static inline void NAMED(forward_columns)(
    int rows, const double* L, int64_t ld, double* x, const int wide)
{
    typedef NAMED(vector) vector;
    double known[LANES];
    vector top = *(vector*)x;
    UNROLLED for (int k = 0; k < wide; k++)
        top -= NAMED(load)(L + k * ld, LANES_FROM(k + 1, rows)) * (known[k] = top[k]);
    *(vector*)x = top;
    for (int i = LANES; i < rows; i += LANES) {
        const NAMED(mask) mask = LANES_FROM(0, rows - i);
        vector sum[2] = {*(vector*)(x + i), {0}};
        UNROLLED for (int k = 0; k < wide; k++)
            sum[k % 2] -= NAMED(load)(L + k * ld + i, mask) * known[k];
        *(vector*)(x + i) = sum[0] + sum[1];
    }
}

/* Forward substitution. x has room for its `rows` entries in whole vectors, and the rest is zero. */
TARGET static void NAMED(forward)(int rows, int width, const double* L, int64_t ld, double* x)
{
    for (int j = 0; j < width; j += LANES)
        WITH_WIDTH(SMALLER(width - j, LANES), NAMED(forward_columns), rows - j, L + j * ld + j, ld,
                   x + j)
}

TARGET __attribute__((always_inline)) static inline void NAMED(backward_columns)(
    int rows, const double* L, int64_t ld, double* x, const int wide)
{
    typedef NAMED(vector) vector;
    vector sum[LANES] = {{0}};
    double known[LANES];
    for (int i = (rows - 1) / LANES * LANES; i > 0; i -= LANES) { /* the newest entries last */
        const NAMED(mask) mask = LANES_FROM(0, rows - i);
        const vector part = *(vector*)(x + i);
        UNROLLED for (int k = 0; k < wide; k++) sum[k] += NAMED(load)(L + k * ld + i, mask) * part;
    }
    if (wide < LANES)
        UNROLLED for (int k = 0; k < wide; k++)
            sum[k] += NAMED(load)(L + k * ld, LANES_FROM(wide, rows)) * *(vector*)x;
    quad totals[LANES / 4];
    UNROLLED for (int k = 0; k < wide; k += 4) totals[k / 4] = NAMED(totals)(sum + k);
    UNROLLED for (int k = wide - 1; k >= 0; k--) {
        known[k] = x[k] - totals[k / 4][k % 4];
        UNROLLED for (int j = wide - 1; j > k; j--) known[k] -= L[k * ld + j] * known[j];
    }
    UNROLLED for (int k = 0; k < wide; k++) x[k] = known[k];
}

/* Back substitution for the first `width` entries of such an x, given the others. */
TARGET static void NAMED(backward)(int rows, int width, const double* L, int64_t ld, double* x)
{
    for (int j = (width - 1) / LANES * LANES; j >= 0; j -= LANES)
        WITH_WIDTH(SMALLER(width - j, LANES), NAMED(backward_columns), rows - j, L + j * ld + j, ld,
                   x + j)
}

#undef WITH_WIDTH
