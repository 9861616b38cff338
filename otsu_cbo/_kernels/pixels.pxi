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


def count_words(const uint8_t[::1] data, uint32_t[::1] counts):
    # Neighbours are often equal and would wait on one counter, so four distant stretches are counted side by side.
    cdef Py_ssize_t size = data.shape[0] // 2, quarter = size // 4, i
    cdef uint32_t* table = &counts[0]
    cdef const uint8_t* words = &data[0]
    with nogil:
        for i in range(quarter):
            table[word_at(words, i)] += 1
            table[word_at(words, i + quarter)] += 1
            table[word_at(words, i + 2 * quarter)] += 1
            table[word_at(words, i + 3 * quarter)] += 1
        for i in range(4 * quarter, size):
            table[word_at(words, i)] += 1


cdef inline uint16_t word_at(const uint8_t* words, Py_ssize_t at) noexcept nogil:
    cdef uint16_t word = 0
    memcpy(&word, words + 2 * at, 2)
    return word


ctypedef fused narrow:
    uint8_t
    uint16_t


def count_labelled(const narrow[::1] values, const uint8_t[::1] labels, uint32_t[:, ::1] counts):
    # The last row takes all further labels. Two distant stretches are counted side by side, as above.
    cdef Py_ssize_t half = values.shape[0] // 2, last = counts.shape[0] - 1, i
    with nogil:
        for i in range(half):
            counts[min(labels[i], last), values[i]] += 1
            counts[min(labels[i + half], last), values[i + half]] += 1
        for i in range(2 * half, values.shape[0]):
            counts[min(labels[i], last), values[i]] += 1


cdef vectorised multiples_of(const float* values, float steps, uint16_t* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = <uint16_t> <int32_t> (at_most(values[i], 1) * steps if values[i] > 0 else 0)


def count_multiples(const float[::1] values, float steps, uint32_t[:, ::1] counts):
    # Most pixels have one value, so four tables take turns.
    cdef uint16_t numbers[1024]
    cdef Py_ssize_t start, count, i
    with nogil:
        for start in range(0, values.shape[0], 1024):
            count = min(1024, values.shape[0] - start)
            multiples_of(&values[start], steps, numbers, count)
            for i in range(count):
                counts[numbers[i], i & 3] += 1


cdef struct EqualBin:
    double sum, squares
    float least, greatest
    int64_t count


cdef vectorised places_of(const float* values, double origin, double scale, int32_t last, int32_t* cells, double* within, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    cdef int32_t cell
    cdef double place
    for i in range(count):
        place = (values[i] - origin) * scale
        cell = <int32_t> place
        cell = cell if cell < last else last
        cell = cell if cell > 0 else 0
        cells[i], within[i] = cell, place - cell


def tally_equal(const float[::1] values, uint8_t[::1] table, double origin, double scale):
    cdef EqualBin* bins = <EqualBin*> &table[0]
    cdef EqualBin* own
    cdef int32_t cells[512]
    cdef double within[512]
    cdef double across
    cdef float value
    cdef const float* some
    cdef Py_ssize_t start, count, i
    with nogil:
        for start in range(0, values.shape[0], 512):
            count, some = min(512, values.shape[0] - start), &values[start]
            places_of(some, origin, scale, table.shape[0] // sizeof(EqualBin) - 1, cells, within, count)
            for i in range(count):
                prefetch(bins + cells[min(i + 24, count - 1)])  # the table is larger than a core's own cache
                own, across, value = bins + cells[i], within[i], some[i]
                own.sum += across
                own.squares += across * across
                own.count += 1
                own.least, own.greatest = at_most(own.least, value), at_least(own.greatest, value)


cdef extern from "luma.h":
    Py_ssize_t luma_by_eights(const uint8_t* samples, uint8_t* out, Py_ssize_t size, int bands) noexcept nogil


def luma(const uint8_t[::1] samples, uint8_t[::1] out, int bands):
    cdef Py_ssize_t i
    cdef const uint8_t* rgb
    if out.shape[0]:
        with nogil:
            for i in range(luma_by_eights(&samples[0], &out[0], out.shape[0], bands), out.shape[0]):
                rgb = &samples[bands * i]
                out[i] = (19595u * rgb[0] + 38470u * rgb[1] + 7471u * rgb[2] + 0x8000u) >> 16


cdef struct Bin:
    double half_floor, scale, least, greatest, sum, squares, count, unused


cdef vectorised cells_of(
    const real* values, int32_t* cells, Py_ssize_t count, double origin, double scale, double last
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double place
    for i in range(count):
        place = (0.5 * values[i] - origin) * scale
        place = place if place < last else last
        cells[i] = <int32_t> (place if place > 0 else 0)


def tally_floats(const real[::1] values, const real[::1] tops, double[:, ::1] table, const int32_t[::1] firsts, double scale):
    cdef Bin* bins = <Bin*> &table[0, 0]
    cdef Bin* own
    cdef int32_t cells[512]
    cdef const real* top = &tops[0]
    cdef const int32_t* first = &firsts[0]
    cdef const real* some
    cdef Py_ssize_t start, count, i, low, high, middle
    cdef double value, across
    with nogil:
        for start in range(0, values.shape[0], 512):
            count, some = min(512, values.shape[0] - start), &values[start]
            cells_of(some, cells, count, bins[0].half_floor, scale, firsts.shape[0] - 2)
            for i in range(count):
                low, high = first[cells[i]], first[cells[i] + 1]
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (middle + 1, high) if some[i] > top[middle] else (low, middle)
                cells[i] = low + ((some[i] > top[low]) & (low < high))
            for i in range(count):
                value, own = some[i], bins + cells[i]
                across = (value / 2 - own.half_floor) * own.scale
                own.count += 1
                own.sum += across
                own.squares += across * across
                if value < own.least or value > own.greatest:  # seldom, after the first few
                    own.least, own.greatest = min(value, own.least), max(value, own.greatest)


cdef vectorised label_loop(
    const number* values, const number* six, uint8_t first, bint adding, uint8_t* out, Py_ssize_t size
) noexcept nogil:
    cdef number a = six[0], b = six[1], c = six[2], d = six[3], e = six[4], f = six[5], value
    cdef Py_ssize_t i
    if adding:
        for i in range(size):
            value = values[i]
            out[i] += (value > a) + (value > b) + (value > c) + (value > d) + (value > e) + (value > f)
    else:
        for i in range(size):
            value = values[i]
            out[i] = first + (value > a) + (value > b) + (value > c) + (value > d) + (value > e) + (value > f)


def label(const number[::1] values, const number[::1] thresholds, uint8_t first, uint8_t[::1] out):
    # Six thresholds to a pass, filled up with one that no value exceeds.
    cdef number six[6]
    cdef number highest
    cdef Py_ssize_t start, i
    if number is float or number is double:
        highest = INFINITY
    else:
        highest = <number> -1 if <number> -1 > 0 else <number> ((1u << (8 * sizeof(number) - 1)) - 1)
    with nogil:
        for start in range(0, max(thresholds.shape[0], 1), 6):
            for i in range(6):
                six[i] = thresholds[start + i] if start + i < thresholds.shape[0] else highest
            label_loop(&values[0], six, first, start > 0, &out[0], out.shape[0])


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
