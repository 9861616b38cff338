def count_bytes(const uint8_t[::1] values, int64_t[::1] counts):
    # Four tables, so that a run of equal values does not wait on one counter.
    cdef int64_t tables[4][256]
    cdef Py_ssize_t size = values.shape[0], i
    with nogil:
        memset(tables, 0, sizeof(tables))
        for i in range(0, size - 3, 4):
            tables[0][values[i]] += 1
            tables[1][values[i + 1]] += 1
            tables[2][values[i + 2]] += 1
            tables[3][values[i + 3]] += 1
        for i in range(size - size % 4, size):
            tables[0][values[i]] += 1
        for i in range(256):
            counts[i] += tables[0][i] + tables[1][i] + tables[2][i] + tables[3][i]


def count_words(const uint8_t[::1] data, int64_t[::1] counts):
    cdef Py_ssize_t size = data.shape[0], i
    cdef int64_t* table = &counts[0]
    cdef uint64_t four = 0
    cdef uint16_t one = 0
    with nogil:
        for i in range(0, size - 7, 8):
            memcpy(&four, &data[i], 8)
            table[four & 0xFFFF] += 1
            table[four >> 16 & 0xFFFF] += 1
            table[four >> 32 & 0xFFFF] += 1
            table[four >> 48] += 1
        for i in range(size - size % 8, size - 1, 2):
            memcpy(&one, &data[i], 2)
            table[one] += 1


cdef inline uint8_t luma_of(const uint8_t* rgb) noexcept nogil:
    return (19595u * rgb[0] + 38470u * rgb[1] + 7471u * rgb[2] + 0x8000u) >> 16


cdef vectorised luma_loop(const uint8_t* samples, uint8_t* out, Py_ssize_t size, int bands) noexcept nogil:
    cdef Py_ssize_t i
    if bands == 3:
        for i in range(size):
            out[i] = luma_of(samples + 3 * i)
    else:
        for i in range(size):
            out[i] = luma_of(samples + 4 * i)


def luma(const uint8_t[::1] samples, uint8_t[::1] out, int bands):
    if out.shape[0]:
        with nogil:
            luma_loop(&samples[0], &out[0], out.shape[0], bands)


cdef struct Bin:
    double top, half_floor, scale, count, least, greatest, sum, squares


def tally_floats(const real[::1] values, double[:, ::1] table, const int32_t[::1] firsts, double scale):
    cdef Bin* bins = <Bin*> &table[0, 0]
    cdef Bin* own
    cdef Py_ssize_t i, low, high, middle
    cdef double value, across, origin = bins[0].half_floor, last = table.shape[0] - 1
    with nogil:
        for i in range(values.shape[0]):
            value = values[i]
            middle = <Py_ssize_t> max(0.0, min((value / 2 - origin) * scale, last))
            low, high = firsts[middle], firsts[middle + 1]
            while high - low > 2:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if value > bins[middle].top else (low, middle)
            low += (value > bins[low].top) & (low < high)
            own = bins + low + ((value > bins[low].top) & (low < high))
            across = (value / 2 - own.half_floor) * own.scale
            own.count += 1
            own.least = min(value, own.least)
            own.greatest = max(value, own.greatest)
            own.sum += across
            own.squares += across * across


cdef vectorised label_loop(
    const number* values, const number* thresholds, Py_ssize_t levels, uint8_t first, uint8_t* out, Py_ssize_t size
) noexcept nogil:
    # Summed in a buffer that stays in the cache, and that the compiler knows to be apart from the values.
    cdef uint8_t sums[1024]
    cdef Py_ssize_t start, count, level, i
    cdef number threshold
    for start in range(0, size, 1024):
        count = min(1024, size - start)
        memset(sums, first, 1024)
        for level in range(levels):
            threshold = thresholds[level]
            for i in range(count):
                sums[i] += values[start + i] > threshold
        memcpy(out + start, sums, count)


def label(const number[::1] values, const number[::1] thresholds, uint8_t first, uint8_t[::1] out):
    with nogil:
        label_loop(&values[0], &thresholds[0], thresholds.shape[0], first, &out[0], out.shape[0])


ctypedef fused bits:
    uint8_t
    uint16_t
    uint32_t
    uint64_t


def paint(const uint8_t[::1] labels, const bits[::1] table, bits[::1] out):
    cdef const uint8_t* source = &labels[0]
    cdef const bits* values = &table[0]
    cdef bits* target = &out[0]
    cdef Py_ssize_t i
    with nogil:
        for i in range(labels.shape[0]):
            target[i] = values[source[i]]
