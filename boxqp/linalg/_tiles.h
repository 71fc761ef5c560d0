/* C -= A diag(scale) B' in tiles that fit the registers, for the width that _lanes.h is compiling.

   An entry's sum runs over the depth in order, whatever tile it falls in. So the result does not
   depend on how the work is cut up. */

/* The rows of one vector of a strip that land within one vector of C. */
typedef struct {
    NAMED(route) route;
    NAMED(mask) mask;
    int row;
} NAMED(window);

/* Up to three vectors of A's rows, packed for each step of the depth, and where they land. */
typedef struct {
    NAMED(vector) packed[3 * DEEPEST] __attribute__((aligned(64)));
    NAMED(window) windows[3 * LANES];
    int window_end[3], depth, overwrite;
} NAMED(strip);

TARGET __attribute__((always_inline)) static inline void NAMED(tile)(
    const Product* p, const NAMED(strip)* strip, const double* B, int left, const int tall,
    const int wide)
{
    typedef NAMED(vector) vector;
    const vector *a = strip->packed, zero = {0};
    vector sum[LANES][3];
    UNROLLED for (int j = 0; j < wide; j++)
        UNROLLED for (int i = 0; i < tall; i++) sum[j][i] = zero;
    B += left;
    for (int k = 0; k < strip->depth; k++, a += tall, B += p->ldb)
        UNROLLED for (int j = 0; j < wide; j++)
            UNROLLED for (int i = 0; i < tall; i++) sum[j][i] += a[i] * B[j];

    double* column[LANES];
    UNROLLED for (int j = 0; j < wide; j++)
        column[j] = p->C + (p->place ? p->place[left + j] : left + j) * p->ldc;
    const NAMED(window)* next = strip->windows;
    UNROLLED for (int i = 0; i < tall; i++)
        do {
            const NAMED(window) w = *next++;
            vector old[LANES]; /* all loads first: short columns overlap but for their masks */
            UNROLLED for (int j = 0; j < wide; j++)
                old[j] = strip->overwrite ? zero : (vector)NAMED(load)(column[j] + w.row, w.mask);
            UNROLLED for (int j = 0; j < wide; j++)
                NAMED(store)(column[j] + w.row, w.mask, old[j] - NAMED(routed)(sum[j][i], w.route));
        } while (next < strip->windows + strip->window_end[i]);
}

/* Append the windows of `count` rows from `top` on, and return the end of the list. */
TARGET __attribute__((always_inline)) static inline int NAMED(find_windows)(
    const int* place, int top, int count, NAMED(window)* windows, int end)
{
    int row = place ? place[top] : top, first = 0;
    unsigned bits = (1u << count) - 1;
    if (place && place[top + count - 1] - row >= count) {
        bits = 0;
        for (int i = 0; i < count; i++) {
            if (place[top + i] - row >= LANES) {
                windows[end++] =
                    (NAMED(window)){NAMED(route_to)(bits, first), NAMED(mask_of)(bits), row};
                row = place[top + i], first = i, bits = 0;
            }
            bits |= 1u << (place[top + i] - row);
        }
    }
    windows[end] = (NAMED(window)){NAMED(route_to)(bits, first), NAMED(mask_of)(bits), row};
    return end + 1;
}

TARGET __attribute__((always_inline)) static inline void NAMED(subtract_strip)(
    const Product* p, int done, int top, int height, const int tall)
{
    typedef NAMED(vector) vector;
    NAMED(strip) strip;
    const double *A = p->A + done * p->lda + top, *B = p->B + done * p->ldb;
    const NAMED(mask) whole = LANES_FROM(0, LANES);
    const NAMED(mask) last = LANES_FROM(0, height - (tall - 1) * LANES);
    strip.depth = SMALLER(p->depth - done, DEEPEST), strip.overwrite = p->overwrite && !done;
    for (int k = 0; k < strip.depth; k++, A += p->lda) {
        const double scale = p->scale ? p->scale[done + k] : 1;
        UNROLLED for (int i = 0; i < tall; i++)
            strip.packed[k * tall + i] =
                scale * (vector)NAMED(load)(A + i * LANES, i + 1 < tall ? whole : last);
    }
    int end = 0;
    UNROLLED for (int i = 0; i < tall; i++)
        strip.window_end[i] = end = NAMED(find_windows)(
            p->place, top + i * LANES, SMALLER(height - i * LANES, LANES), strip.windows, end);

    int left = 0, columns = SMALLER(p->columns, top + height);
    for (; left + LANES <= columns; left += LANES) NAMED(tile)(p, &strip, B, left, tall, LANES);
    if (LANES > 4 && left + 4 <= columns) NAMED(tile)(p, &strip, B, left, tall, 4), left += 4;
    if (left + 2 <= columns) NAMED(tile)(p, &strip, B, left, tall, 2), left += 2;
    if (left < columns) NAMED(tile)(p, &strip, B, left, tall, 1);
}

TARGET static void NAMED(subtract_tiles)(const Product* given)
{
    const Product product = *given, *p = &product; /* a copy, which no store can change */
    for (int done = 0; done < p->depth; done += DEEPEST)
        for (int top = 0; top < p->rows; top += 3 * LANES) {
            int height = SMALLER(p->rows - top, 3 * LANES);
            if (height > 2 * LANES) NAMED(subtract_strip)(p, done, top, height, 3);
            else if (height > LANES) NAMED(subtract_strip)(p, done, top, height, 2);
            else NAMED(subtract_strip)(p, done, top, height, 1);
        }
}
