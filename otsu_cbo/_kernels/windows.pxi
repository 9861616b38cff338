# Arrays are (outer, along, inner). With inner at 1 a line is padded and shifted; otherwise whole rows are combined.

cdef inline Py_ssize_t mirrored(Py_ssize_t at, Py_ssize_t length) noexcept nogil:
    if 0 <= at < length:
        return at
    at = (at if at >= 0 else -1 - at) % (2 * length)
    return at if at < length else 2 * length - 1 - at


cdef void pad_line(const float* line, float* padded, Py_ssize_t length, Py_ssize_t radius) noexcept nogil:
    cdef Py_ssize_t i
    memcpy(padded + radius, line, length * sizeof(float))
    for i in range(radius):
        padded[i] = line[mirrored(i - radius, length)]
        padded[radius + length + i] = line[mirrored(length + i, length)]


cdef vectorised weigh_rows(const float** rows, const float* weights, Py_ssize_t radius, float* out, Py_ssize_t count) noexcept nogil:
    """rows[k] is the row at distance k, from -radius to radius. Three distances to a pass save loads and stores."""
    cdef Py_ssize_t k = 1, i
    cdef const float* a = rows[0]
    cdef const float* b
    cdef const float* c
    cdef const float* d
    cdef const float* e
    cdef const float* f
    cdef float u = weights[0], v, w
    if radius % 3 == 2:
        b, c, d, e, v, w, k = rows[-1], rows[1], rows[-2], rows[2], weights[1], weights[2], 3
        for i in range(count):
            out[i] = u * a[i] + v * (b[i] + c[i]) + w * (d[i] + e[i])
    elif radius:
        b, c, v, k = rows[-1], rows[1], weights[1], 2
        for i in range(count):
            out[i] = u * a[i] + v * (b[i] + c[i])
    else:
        for i in range(count):
            out[i] = u * a[i]
    while k + 2 <= radius:
        a, b, c, d, e, f = rows[-k], rows[k], rows[-k - 1], rows[k + 1], rows[-k - 2], rows[k + 2]
        u, v, w, k = weights[k], weights[k + 1], weights[k + 2], k + 3
        for i in range(count):
            out[i] = out[i] + u * (a[i] + b[i]) + v * (c[i] + d[i]) + w * (e[i] + f[i])
    for k in range(k, radius + 1):
        a, b, u = rows[-k], rows[k], weights[k]
        for i in range(count):
            out[i] += u * (a[i] + b[i])


def weighted_sum(const float[:, :, ::1] values, float[:, :, ::1] out, const float[::1] weights, Py_ssize_t step):
    cdef Py_ssize_t length = values.shape[1], inner = values.shape[2], radius = weights.shape[0] - 1, outer, at, k
    cdef float[::1] line = np.empty(length + 2 * radius, np.float32)
    cdef size_t[::1] addresses = np.empty(2 * radius + 1, np.uintp)
    cdef const float** rows = <const float**> &addresses[radius]
    with nogil:
        for k in range(-radius, radius + 1):
            rows[k] = &line[radius + k]
        for outer in range(values.shape[0]):
            if inner == 1:
                pad_line(&values[outer, 0, 0], &line[0], length, radius)
                weigh_rows(rows, &weights[0], radius, &out[outer, 0, 0], length)
                continue
            for at in range(out.shape[1]):
                for k in range(-radius, radius + 1):
                    rows[k] = &values[outer, mirrored(step // 2 + at * step + k, length), 0]
                weigh_rows(rows, &weights[0], radius, &out[outer, at, 0], inner)


cdef vectorised add_squared_steps_of(const float* before, const float* after, float weight, float* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    cdef float square
    for i in range(count):
        square = (after[i] - before[i]) * ((after[i] - before[i]) * weight)
        out[i] += square if square > 0 else 0


def add_squared_steps(const float[:, :, ::1] values, float[:, :, ::1] out, float weight):
    cdef Py_ssize_t length = values.shape[1], outer
    with nogil:
        for outer in range(values.shape[0] if length > 2 else 0):
            add_squared_steps_of(&values[outer, 0, 0], &values[outer, 2, 0], weight, &out[outer, 1, 0], (length - 2) * values.shape[2])


cdef vectorised pick_rows(const float* a, const float* b, float* out, Py_ssize_t count, bint greatest) noexcept nogil:
    cdef Py_ssize_t i
    if greatest:
        for i in range(count):
            out[i] = a[i] if a[i] > b[i] else b[i]
    else:
        for i in range(count):
            out[i] = a[i] if a[i] < b[i] else b[i]


cdef void extreme_line(
    const float* line, float* out, float* one, float* other, Py_ssize_t length, Py_ssize_t radius, bint greatest
) noexcept nogil:
    """Each pass doubles the span that an entry stands for."""
    cdef Py_ssize_t width = 2 * radius + 1, span = 1
    pad_line(line, one, length, radius)
    while 2 * span < width:
        pick_rows(one, one + span, other, length + width - 2 * span, greatest)
        one, other, span = other, one, 2 * span
    pick_rows(one, one + width - span, out, length, greatest)


cdef void extreme_rows(
    const float* rows, float* out, float* running, Py_ssize_t length, Py_ssize_t inner, Py_ssize_t radius, bint greatest
) noexcept nogil:
    """After van Herk: every window is the end of one block of rows and the start of the next."""
    cdef Py_ssize_t width = 2 * radius + 1, first = 0, at
    cdef const float* row
    cdef const float* after
    while first < length:
        after = NULL
        for at in range(first + width - 1, first - 1, -1):
            row = rows + mirrored(at - radius, length) * inner
            pick_rows(row, after if after else row, out + at * inner if at < length else running, inner, greatest)
            after = out + at * inner if at < length else running
        for at in range(first + 1, min(first + width, length)):
            row = rows + mirrored(at + radius, length) * inner
            pick_rows(row, running if at > first + 1 else row, running, inner, greatest)
            pick_rows(running, out + at * inner, out + at * inner, inner, greatest)
        first += width


def extreme(const float[:, :, ::1] values, float[:, :, ::1] out, Py_ssize_t radius, bint greatest):
    cdef Py_ssize_t length = values.shape[1], inner = values.shape[2], outer
    cdef float[:, ::1] spare = np.empty((2, max(length + 2 * radius, inner)), np.float32)
    with nogil:
        for outer in range(values.shape[0]):
            if inner == 1:
                extreme_line(&values[outer, 0, 0], &out[outer, 0, 0], &spare[0, 0], &spare[1, 0], length, radius, greatest)
            else:
                extreme_rows(&values[outer, 0, 0], &out[outer, 0, 0], &spare[0, 0], length, inner, radius, greatest)


cdef vectorised blend_rows(const float* lower, const float* upper, float weight, float* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = lower[i] + (upper[i] - lower[i]) * weight


def interpolate(const float[:, :, ::1] values, float[:, :, ::1] out, const Py_ssize_t[::1] below, const float[::1] weights):
    cdef Py_ssize_t last = values.shape[1] - 1, inner = values.shape[2], outer, at
    cdef const float* line
    with nogil:
        for outer in range(values.shape[0]):
            line = &values[outer, 0, 0]
            for at in range(out.shape[1]):
                if inner == 1:
                    out[outer, at, 0] = line[below[at]] + (line[min(below[at] + 1, last)] - line[below[at]]) * weights[at]
                else:
                    blend_rows(line + below[at] * inner, line + min(below[at] + 1, last) * inner, weights[at], &out[outer, at, 0], inner)
