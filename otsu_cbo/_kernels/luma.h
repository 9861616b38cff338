/* The luma of most of a run of pixels; returns how many were done. Compilers vectorise three interleaved bands badly. */
#include <stdint.h>

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

__attribute__((target("avx2"))) static Py_ssize_t luma_avx2(const uint8_t *samples, uint8_t *out, Py_ssize_t size, int bands) {
    /* Each pixel becomes the 16-bit pairs (red, green) and (green, blue), which share green's weight. */
    const __m256i starts = _mm256_setr_epi32(0, bands, 2 * bands, 3 * bands, 0, bands, 2 * bands, 3 * bands);
    const __m256i doubled = _mm256_mullo_epi32(starts, _mm256_set1_epi32(0x00010001));
    const __m256i red_green = _mm256_add_epi32(doubled, _mm256_set1_epi32((int)0x80018000));
    const __m256i green_blue = _mm256_add_epi32(doubled, _mm256_set1_epi32((int)0x80028001));
    Py_ssize_t i = 0;
    for (; i + 10 <= size; i += 8) { /* the second load reaches into the tenth pixel */
        const uint8_t *first = samples + bands * i;
        __m256i bytes = _mm256_castsi128_si256(_mm_loadu_si128((const __m128i *)first));
        bytes = _mm256_inserti128_si256(bytes, _mm_loadu_si128((const __m128i *)(first + 4 * bands)), 1);
        __m256i sum = _mm256_add_epi32(
            _mm256_madd_epi16(_mm256_shuffle_epi8(bytes, red_green), _mm256_set1_epi32(19235 << 16 | 19595)),
            _mm256_madd_epi16(_mm256_shuffle_epi8(bytes, green_blue), _mm256_set1_epi32(7471 << 16 | 19235)));
        sum = _mm256_shuffle_epi8(_mm256_add_epi32(sum, _mm256_set1_epi32(0x8000)), _mm256_set1_epi32(0x0E0A0602));
        _mm_storel_epi64((__m128i *)(out + i), _mm_unpacklo_epi32(_mm256_castsi256_si128(sum), _mm256_extracti128_si256(sum, 1)));
    }
    return i;
}

#define luma_by_eights(samples, out, size, bands) (__builtin_cpu_supports("avx2") ? luma_avx2(samples, out, size, bands) : 0)
#else
#define luma_by_eights(samples, out, size, bands) 0
#endif
