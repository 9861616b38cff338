# Otsu's loss from prefix sums. The twins are in _thresholds, where they serve every criterion.

cdef enum:
    MOST_LEVELS = 254  # as in _thresholds.fixed


@cython.final
cdef class OtsuSums:
    cdef readonly double total
    cdef double* weights
    cdef double* moments
    cdef double* offsets
    cdef double* squares
    cdef Py_ssize_t size
    cdef double slack, least_count

    def __cinit__(self, const double[::1] counts, const double[::1] places, double slack):
        cdef Py_ssize_t size = counts.shape[0], median = 0, i
        cdef int exponent = 0
        self.weights = <double*> malloc(4 * (size + 1) * sizeof(double))
        if not self.weights:
            raise MemoryError
        self.moments, self.offsets, self.squares = self.weights + size + 1, self.weights + 2 * (size + 1), self.weights + 3 * (size + 1)
        self.size, self.total, self.least_count = size, 0, INFINITY
        self.weights[0] = self.moments[0] = 0
        for i in range(size):
            self.weights[i + 1] = self.weights[i] + counts[i]
            self.least_count = min(counts[i], self.least_count)
        while self.weights[median + 1] < self.weights[size] / 2:
            median += 1
        frexp(max(places[median] - places[0], places[size - 1] - places[median]), &exponent)
        # In two steps, since the whole power may be no double.
        cdef double half = ldexp(1, -exponent // 2), rest = ldexp(1, -exponent - -exponent // 2)
        for i in range(size):
            self.offsets[i] = (places[i] - places[median]) * half * rest
            self.moments[i + 1] = self.moments[i] + counts[i] * self.offsets[i]
            self.squares[i] = counts[i] * self.offsets[i] * self.offsets[i]
            self.total += self.squares[i]
        self.slack = slack * self.total

    def __dealloc__(self):
        free(self.weights)

    def tables(self):
        """The prefix sums of the weights and of the moments, and the offsets."""
        table = np.empty((3, self.size + 1))
        cdef double[:, ::1] rows = table
        self.offsets[self.size] = 0
        memcpy(&rows[0, 0], self.weights, 3 * (self.size + 1) * sizeof(double))
        return table[0], table[1], table[2, : self.size]

    def least_share(self):
        return self.least_count / self.weights[self.size]

    def run_errors(self, Py_ssize_t runs):
        """The squared error of each of so many equally long runs of bins."""
        cdef Py_ssize_t run, start, stop, i
        cdef double error
        errors = []
        for run in range(runs):
            start, stop, error = run * self.size // runs, (run + 1) * self.size // runs, 0
            for i in range(start, stop):
                error += self.squares[i]
            errors.append(error + self.cost(start, stop))
        return errors

    def loss(self, const Py_ssize_t[:, :] cuts):
        found = np.empty(cuts.shape[0])
        cdef double[::1] out = found
        cdef Py_ssize_t row, j, previous
        for row in range(cuts.shape[0]):
            out[row], previous = 0, 0
            for j in range(cuts.shape[1]):
                out[row] += self.cost(previous, cuts[row, j])
                previous = cuts[row, j]
            out[row] += self.cost(previous, self.size)
        return found

    cdef inline double cost(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef double moment = self.moments[stop] - self.moments[start]
        return moment * moment / (self.weights[start] - self.weights[stop])

    cdef void row_minima(
        self, const double* after, double* out, Py_ssize_t first, Py_ssize_t last, Py_ssize_t left, Py_ssize_t right
    ) noexcept nogil:
        """The least of cost(row, column) + after[column], whose column never moves left as the row moves right."""
        cdef Py_ssize_t row, column, best
        cdef double total, least
        while first <= last:
            row = (first + last) // 2
            best, least = max(left, row + 1), INFINITY
            for column in range(best, max(right, best) + 1):
                total = self.cost(row, column) + after[column]
                best = column if total < least else best
                least = min(total, least)
            out[row] = least
            self.row_minima(after, out, first, row - 1, left, best)
            first, left = row + 1, best

    def exact_cuts(self, list lowest, list highest):
        cdef Py_ssize_t levels = len(lowest), j, cut, previous = 0
        cdef Py_ssize_t low[MOST_LEVELS]
        cdef Py_ssize_t high[MOST_LEVELS]
        cdef double least
        if levels > MOST_LEVELS:
            raise ValueError("too many levels")
        for j in range(levels):
            low[j], high[j] = lowest[j], highest[j]
        found = np.empty(levels, np.intp)
        cdef Py_ssize_t[::1] cuts = found
        cdef double[:, ::1] tails = np.empty((levels, self.size))
        with nogil:
            for cut in range(low[levels - 1], high[levels - 1] + 1):
                tails[levels - 1, cut] = self.cost(cut, self.size)
            for j in range(levels - 2, -1, -1):
                self.row_minima(&tails[j + 1, 0], &tails[j, 0], low[j], high[j], low[j + 1], high[j + 1])
            for j in range(levels):
                least = INFINITY
                for cut in range(max(low[j], previous + 1), high[j] + 1):
                    least = min(self.cost(previous, cut) + tails[j, cut], least)
                cut = max(low[j], previous + 1)
                while cut < high[j] and self.cost(previous, cut) + tails[j, cut] > least + self.slack:
                    cut += 1
                cuts[j] = previous = cut
        return found

    def in_cube(self, places):
        return CubeEnergy(self, places)

    def settle(self, Py_ssize_t[:, ::1] cuts, Py_ssize_t stride, Py_ssize_t reach, Py_ssize_t rounds):
        """Move each row by the best combination of steps until it rests. Returns the rounds taken in all."""
        cdef Py_ssize_t levels = cuts.shape[1], width = 2 * reach + 1, tried = 0, row, j, a, b, previous
        cdef Py_ssize_t[:, ::1] options = np.empty((levels, width), np.intp)
        cdef double[:, ::1] tails = np.empty((levels, width))
        cdef double[::1] totals = np.empty(width)
        cdef double least
        cdef bint moved
        with nogil:
            for row in range(cuts.shape[0]):
                for _ in range(rounds):
                    tried += 1
                    for j in range(levels - 1, -1, -1):
                        for a in range(width):
                            options[j, a] = previous = min(max(cuts[row, j] + stride * (a - reach), 1), self.size - 1)
                            least = self.cost(previous, self.size) if j == levels - 1 else INFINITY
                            for b in range(width if j < levels - 1 else 0):
                                if options[j + 1, b] > previous:
                                    least = min(self.cost(previous, options[j + 1, b]) + tails[j + 1, b], least)
                            tails[j, a] = least
                    moved, previous = False, 0
                    for j in range(levels):
                        least = INFINITY
                        for a in range(width):
                            totals[a] = self.cost(previous, options[j, a]) + tails[j, a] if options[j, a] > previous else INFINITY
                            least = min(totals[a], least)
                        a = 0
                        while totals[a] > least + self.slack:
                            a += 1
                        moved |= options[j, a] != cuts[row, j]
                        cuts[row, j] = previous = options[j, a]
                    if not moved:
                        break
        return tried


@cython.final
cdef class CubeEnergy:
    """Scores sorted points in the unit cube."""

    cdef OtsuSums sums
    cdef const int32_t[::1] places

    def __init__(self, OtsuSums sums, places):
        self.sums, self.places = sums, places

    def __call__(self, const double[:, ::1] points):
        found = np.empty(points.shape[0])
        cdef double[::1] out = found
        cdef OtsuSums sums = self.sums
        cdef Py_ssize_t levels = points.shape[1], i, j, spare, cut, previous
        cdef double loss, span = self.places.shape[0] - 1
        with nogil:
            for i in range(points.shape[0]):
                loss, spare, previous = 0, 0, 0
                for j in range(levels):
                    spare = max(spare, self.places[<Py_ssize_t> (max(0.0, min(points[i, j], 1.0)) * span)] - j)
                    cut = min(spare, sums.size - 1 - levels) + j + 1
                    loss += sums.cost(previous, cut)
                    previous = cut
                out[i] = sums.total + (loss + sums.cost(previous, sums.size))
            for i in range(points.shape[0]):
                out[i] = log(out[i])
        return found
