# Sums over a histogram's bins. On a small image, NumPy's cost for each call would outweigh all the pixels.

def run_moments(const double[::1] counts, const double[::1] values, const Py_ssize_t[::1] starts):
    """For each run of bins, how far its mean lies below its last value, and its standard deviation."""
    found = np.empty((2, starts.shape[0]))
    cdef double[:, ::1] out = found
    cdef Py_ssize_t run, stop, i
    cdef double weight, total, top
    for run in range(starts.shape[0]):
        stop = starts[run + 1] if run + 1 < starts.shape[0] else counts.shape[0]
        top, weight, total = values[stop - 1], 0, 0
        for i in range(starts[run], stop):
            weight += counts[i]
            total += (top - values[i]) * counts[i]
        out[0, run], total = total / weight, 0
        for i in range(starts[run], stop):
            total += (top - values[i] - out[0, run]) ** 2 * counts[i]
        out[1, run] = sqrt(total / weight)
    return found


def hump_measures(const double[::1] counts, const double[::1] offsets):
    cdef Py_ssize_t size = counts.shape[0], i
    cdef double weight = 0, mean = 0, second = 0, fourth = 0, below = 0, moment = 0, best = 0, scale, x
    scale = offsets[size - 1] - offsets[0]
    for i in range(size):
        weight += counts[i]
        mean += counts[i] * ((offsets[i] - offsets[0]) / scale)
    for i in range(size):
        x = (offsets[i] - offsets[0]) / scale - mean / weight
        second += counts[i] * x * x
        fourth += counts[i] * x * x * x * x
        below += counts[i]
        moment += counts[i] * x
        if below < weight:
            best = max(best, moment * moment / (below * (weight - below)))
    return fourth * weight / (second * second), best * weight / second
