/* C -= A B' in tiles that fit the registers, for the vector width that _lanes.h is compiling.

   An entry's sum runs over the depth in order, whatever tile it falls in. So the result does not
   depend on how the work is cut up. */

/* `strip` holds `tall` vectors for each step of the depth, and `height` of their lanes are rows. */
TARGET __attribute__((always_inline)) static inline void NAMED(tile)(
    const Product* p, const double* strip, const double* B, int depth, int overwrite,
    int top, int height, int left, const int tall, const int wide)
{
    typedef NAMED(vector) vector;
    const vector* a = (const vector*)strip;
    const vector zero = {0};
    vector sum[MOST_COLUMNS][3];
    UNROLLED for (int j = 0; j < wide; j++)
        UNROLLED for (int i = 0; i < tall; i++) sum[j][i] = zero;
    for (int k = 0; k < depth; k++, a += tall, B += p->ldb)
        UNROLLED for (int j = 0; j < wide; j++)
            UNROLLED for (int i = 0; i < tall; i++) sum[j][i] += a[i] * B[left + j];

    const int* place = p->place;
    UNROLLED for (int i = 0; i < tall; i++) {
        int first = top + i * LANES, count = height - i * LANES;
        int row = place ? place[first] : first;
        if (count >= LANES && (!place || place[first + LANES - 1] - row == LANES - 1)) {
            UNROLLED for (int j = 0; j < wide; j++) {
                vector* out = (vector*)(p->C + (place ? place[left + j] : left + j) * p->ldc + row);
                *out = (overwrite ? zero : *out) - sum[j][i];
            }
            continue;
        }
        double spilled[MOST_COLUMNS][LANES];
        UNROLLED for (int j = 0; j < wide; j++) *(vector*)spilled[j] = sum[j][i];
        subtract_spilled(p, spilled[0], LANES, overwrite, first, SMALLER(count, LANES), left, wide);
    }
}

TARGET __attribute__((always_inline)) static inline void NAMED(strip)(
    const Product* p, int done, int top, int height, const int tall)
{
    typedef NAMED(vector) vector;
    double strip[3 * LANES * DEEPEST] __attribute__((aligned(64)));
    const int depth = SMALLER(p->depth - done, DEEPEST), overwrite = p->overwrite && !done;
    const double *A = p->A + done * p->lda + top, *B = p->B + done * p->ldb;
    if (height == tall * LANES) {
        for (int k = 0; k < depth; k++)
            UNROLLED for (int i = 0; i < tall; i++)
                ((vector*)strip)[k * tall + i] = ((const vector*)(A + k * p->lda))[i];
    } else {
        for (int k = 0; k < depth; k++)
            for (int i = 0; i < tall * LANES; i++)
                strip[k * tall * LANES + i] = i < height ? A[k * p->lda + i] : 0;
    }
    int left = 0, columns = SMALLER(p->columns, top + height);
    for (; left + MOST_COLUMNS <= columns; left += MOST_COLUMNS)
        NAMED(tile)(p, strip, B, depth, overwrite, top, height, left, tall, MOST_COLUMNS);
    for (; left + 3 <= columns; left += 3)
        NAMED(tile)(p, strip, B, depth, overwrite, top, height, left, tall, 3);
    for (; left < columns; left++)
        NAMED(tile)(p, strip, B, depth, overwrite, top, height, left, tall, 1);
}

TARGET static void NAMED(subtract_tiles)(const Product* p)
{
    for (int done = 0; done < p->depth; done += DEEPEST)
        for (int top = 0; top < p->rows; top += 3 * LANES) {
            int height = SMALLER(p->rows - top, 3 * LANES);
            if (height > 2 * LANES) NAMED(strip)(p, done, top, height, 3);
            else if (height > LANES) NAMED(strip)(p, done, top, height, 2);
            else NAMED(strip)(p, done, top, height, 1);
        }
}
