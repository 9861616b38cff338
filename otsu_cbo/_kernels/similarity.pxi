# A ring holds the last seven rows of four terms: x, y, x^2 + y^2 and xy. Running sums would keep an outlier's error.

cdef enum:
    WINDOW = 7
    COLUMNS = 256
    SPAN = COLUMNS + WINDOW - 1


cdef vectorised ring_row(
    const number* grey, const uint8_t* labels, const double* table, double scale, double* terms, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double x, y
    for i in range(count):
        terms[SPAN + i] = table[labels[i]]
    for i in range(count):
        x, y = grey[i] * scale, terms[SPAN + i]
        x = y if labels[i] == 255 else x
        terms[i], terms[2 * SPAN + i], terms[3 * SPAN + i] = x, x * x + y * y, x * y


cdef inline double seven(const double* first, Py_ssize_t step) noexcept nogil:
    return (first[0] + first[step]) + (first[2 * step] + first[3 * step]) + (first[4 * step] + first[5 * step]) + first[6 * step]


cdef vectorised add_scores(const double* ring, const uint8_t* labels, double* totals, Py_ssize_t count) noexcept nogil:
    cdef double sums[4 * SPAN]
    cdef double x, y, squares, product, score, share = 1.0 / 49, sample = 49.0 / 48
    cdef Py_ssize_t i
    for i in range(4 * SPAN):
        sums[i] = seven(ring + i, 4 * SPAN)
    for i in range(count):
        x, y = share * seven(sums + i, 1), share * seven(sums + SPAN + i, 1)
        squares = sample * (share * seven(sums + 2 * SPAN + i, 1) - x * x - y * y)
        product = sample * (share * seven(sums + 3 * SPAN + i, 1) - x * y)
        score = (2 * x * y + 1e-4) * (2 * product + 9e-4) / ((x * x + y * y + 1e-4) * (squares + 9e-4))
        totals[i] += 0 if labels[i] == 255 else score


def summed_similarity(const number[:, ::1] grey, const uint8_t[:, ::1] labels, const double[::1] table, double scale):
    cdef double[:, ::1] ring = np.zeros((WINDOW, 4 * SPAN))
    cdef double[::1] totals = np.zeros(COLUMNS)
    cdef Py_ssize_t width = grey.shape[1] - (WINDOW - 1), left = 0, count, row
    with nogil:
        while left < width:
            count = min(<Py_ssize_t> COLUMNS, width - left)
            for row in range(grey.shape[0]):
                ring_row(&grey[row, left], &labels[row, left], &table[0], scale, &ring[row % WINDOW, 0], count + WINDOW - 1)
                if row >= WINDOW - 1:
                    add_scores(&ring[0, 0], &labels[row - WINDOW // 2, left + WINDOW // 2], &totals[0], count)
            left += COLUMNS
    return np.sum(totals)
