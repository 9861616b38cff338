# Regions are joined run by run, where a run is a stretch of one label within a row.

cdef struct Run:
    # A root has the region's size, as a negative number, in place of a parent.
    int64_t start, parent


cdef inline int64_t run_end(const uint8_t* labels, int64_t at, int64_t end) noexcept nogil:
    cdef uint8_t label = labels[at]
    cdef uint64_t eight = 0, same = label * <uint64_t> 0x0101010101010101
    while at + 8 <= end:
        memcpy(&eight, labels + at, 8)
        if eight != same:
            break
        at += 8
    while at < end and labels[at] == label:
        at += 1
    return at


cdef inline int64_t root_of(Run* runs, int64_t run) noexcept nogil:
    while runs[run].parent >= 0:
        if runs[runs[run].parent].parent >= 0:
            runs[run].parent = runs[runs[run].parent].parent
        run = runs[run].parent
    return run


cdef void join_rows(const uint8_t* labels, Run* runs, int64_t run, int64_t stop, int64_t other, int64_t distance) noexcept nogil:
    """Joins the runs up to stop with those of the row that lies the distance before theirs, from its first on."""
    cdef int64_t a, b, end, other_end
    while run < stop:
        if labels[runs[run].start] == labels[runs[other].start]:
            a, b = root_of(runs, run), root_of(runs, other)
            if a != b:
                a, b = (a, b) if runs[a].parent <= runs[b].parent else (b, a)
                runs[a].parent += runs[b].parent
                runs[b].parent = a
        end, other_end = runs[run + 1].start, runs[other + 1].start + distance
        run += end <= other_end
        other += other_end <= end


def mark_small_regions(const uint8_t[:, :, ::1] volume, uint8_t[::1] small, int64_t size, uint8_t void):
    cdef int64_t height = volume.shape[1], width = volume.shape[2], rows = volume.shape[0] * height
    cdef const uint8_t* labels = &volume[0, 0, 0]
    cdef int64_t[::1] firsts = np.empty(rows + 1, np.int64)
    cdef int64_t row, at, run, count = 0
    with nogil:
        for row in range(rows):
            firsts[row], at = count, row * width
            while at < (row + 1) * width:
                at, count = run_end(labels, at, (row + 1) * width), count + 1
    firsts[rows] = count
    cdef int64_t[:, ::1] table = np.empty((count + 1, 2), np.int64)
    cdef Run* runs = <Run*> &table[0, 0]
    with nogil:
        runs[0].start = 0
        for row in range(rows):
            for run in range(firsts[row], firsts[row + 1]):
                runs[run + 1].start = run_end(labels, runs[run].start, (row + 1) * width)
                runs[run].parent = runs[run].start - runs[run + 1].start
            if row % height:
                join_rows(labels, runs, firsts[row], firsts[row + 1], firsts[row - 1], width)
            if row >= height:
                join_rows(labels, runs, firsts[row], firsts[row + 1], firsts[row - height], height * width)
        for run in range(count):
            if -runs[root_of(runs, run)].parent < size and labels[runs[run].start] != void:
                memset(&small[runs[run].start], 1, runs[run + 1].start - runs[run].start)
