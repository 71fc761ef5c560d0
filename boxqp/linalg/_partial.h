/* Vectors with only some lanes, which plain C cannot express: the few instructions that differ
   between AVX2 and AVX-512. A lane outside the mask is neither read nor written, and loads as zero.

   A `route` sends consecutive lanes, from `first` on, to the lanes whose bits are set. */

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,fma"), always_inline)) static inline
#define AVX512 __attribute__((target("avx512f,avx2,fma"), always_inline)) static inline

typedef __m256i mask_avx2;
typedef __m256i route_avx2;

AVX2 mask_avx2 mask_of_avx2(unsigned bits)
{
    const __m256i each = _mm256_set_epi64x(8, 4, 2, 1);
    return _mm256_cmpeq_epi64(_mm256_and_si256(_mm256_set1_epi64x(bits), each), each);
}
AVX2 __m256d load_avx2(const double* p, mask_avx2 m) { return _mm256_maskload_pd(p, m); }
AVX2 void store_avx2(double* p, mask_avx2 m, __m256d v) { _mm256_maskstore_pd(p, m, v); }
AVX2 route_avx2 route_to_avx2(unsigned bits, int first)
{
    const int a = 2 * first, b = a + 2 * (bits & 1), c = b + (bits & 2), d = c + (bits >> 1 & 2);
    return _mm256_set_epi32(d + 1, d, c + 1, c, b + 1, b, a + 1, a);
}
AVX2 __m256d routed_avx2(__m256d v, route_avx2 r)
{
    return _mm256_castps_pd(_mm256_permutevar8x32_ps(_mm256_castpd_ps(v), r));
}

typedef __mmask8 mask_avx512;
typedef __m512i route_avx512;

AVX512 mask_avx512 mask_of_avx512(unsigned bits) { return (__mmask8)bits; }
AVX512 __m512d load_avx512(const double* p, mask_avx512 m) { return _mm512_maskz_loadu_pd(m, p); }
AVX512 void store_avx512(double* p, mask_avx512 m, __m512d v) { _mm512_mask_storeu_pd(p, m, v); }
AVX512 route_avx512 route_to_avx512(unsigned bits, int first)
{
    const __m512i lanes = _mm512_set_epi64(7, 6, 5, 4, 3, 2, 1, 0);
    return _mm512_maskz_expand_epi64(bits, _mm512_add_epi64(lanes, _mm512_set1_epi64(first)));
}
AVX512 __m512d routed_avx512(__m512d v, route_avx512 r) { return _mm512_permutexvar_pd(r, v); }

#undef AVX2
#undef AVX512

/* The mask of the lanes from `first` up to `end`, which may lie past the last. */
#define LANES_FROM(first, end) NAMED(mask_of)((1u << SMALLER(end, LANES)) - (1u << (first)))
