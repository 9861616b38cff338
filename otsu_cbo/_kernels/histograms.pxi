# Sums over a histogram's bins. On a small image, NumPy's cost for each call would outweigh all the pixels.

def class_columns(const double[::1] counts, const double[::1] halves, list edges, bint whole_counts, bint whole_values):
    """The lists of a Partition, whose twin is Bins.merged. None if a count is too large to be exact."""
    cdef Py_ssize_t run, start, stop, i
    cdef double weight, total, drop, top
    weights, lows, tops, drops, spreads = columns = [], [], [], [], []
    for run in range(len(edges) - 1):
        start, stop = edges[run], edges[run + 1]
        top, weight, total = halves[stop - 1], 0, 0
        for i in range(start, stop):
            weight += counts[i]
            total += (top - halves[i]) * counts[i]
        drop, total = total / weight, 0
        for i in range(start, stop):
            total += (top - halves[i] - drop) ** 2 * counts[i]
        if weight >= 2.0 ** 53:
            return None
        weights.append(number_of(weight, whole_counts))
        lows.append(number_of(2 * halves[start], whole_values))
        tops.append(number_of(2 * top, whole_values))
        drops.append(2 * drop)
        spreads.append(2 * sqrt(total / weight))
    return columns


cdef object number_of(double value, bint whole):
    if whole:
        return <int64_t> value
    return value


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
