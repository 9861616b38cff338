# The rounds follow each other through the volume, a slice apart, so that each keeps only three slices of beliefs.
# A slice is stored already blurred along its rows and columns.

cdef inline float exp_of_negative(float x) noexcept nogil:
    """Within 1e-5. The library's own would keep the loop from being vectorised."""
    cdef float t = at_least(x, -40) * <float> 1.442695041, whole = rintf(t), f = t - whole, power = 0
    cdef int32_t exponent = (<int32_t> whole + 127) << 23
    memcpy(&power, &exponent, 4)
    return power * (<float> 1 + f * (<float> 0.693121 + f * (<float> 0.240223 + f * (<float> 0.055922 + f * <float> 0.009666))))


cdef vectorised blend_three(const float* a, const float* b, const float* c, float side, float scale, float* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = (b[i] + side * (a[i] + c[i])) * scale


cdef void blur_slice(float* plane, float* spare, Py_ssize_t height, Py_ssize_t width, float down, float across) noexcept nogil:
    cdef Py_ssize_t row, last = width - 1
    cdef float scale = 1 / (1 + 2 * across)
    cdef float* line
    cdef float* out
    for row in range(height):
        line, out = plane + row * width, spare + row * width
        blend_three(line, line + 1, line + 2, across, scale, out + 1, width - 2)
        out[0] = (line[0] + across * (line[0] + line[min(last, 1)])) * scale
        out[last] = (line[last] + across * (line[max(last - 1, 0)] + line[last])) * scale
    for row in range(height):
        line = spare + row * width
        blend_three(line - width * (row > 0), line, line + width * (row + 1 < height), down, 1 / (1 + 2 * down), plane + row * width, width)


cdef vectorised add_evidence(
    const float* values, float threshold, float slope, float surest, float* own, float* odds, float* best, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        own[i] += at_most(at_least(slope * (values[i] - threshold), -surest), surest)
        odds[i] += own[i]
        best[i] = at_least(best[i], odds[i])


cdef vectorised add_weights(float* odds, const float* best, float* total, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        odds[i] = exp_of_negative(odds[i] - best[i]) if odds[i] == odds[i] else 0
        total[i] += odds[i]


cdef vectorised normalise(float* weights, const float* total, const uint8_t* labels, uint8_t void, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    cdef float share
    for i in range(count):
        share = weights[i] / total[i]
        weights[i] = 0 if labels[i] == void else share


cdef vectorised believe_label(const uint8_t* labels, uint8_t label, float* beliefs, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        beliefs[i] = labels[i] == label


cdef vectorised take_best(const float* odds, const float* best, uint8_t label, uint8_t void, uint8_t* labels, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        labels[i] = label if (odds[i] == best[i]) & (labels[i] != void) else labels[i]


def vote(
    uint8_t[:, :, ::1] labels, const float[:, :, ::1] values, const float[:, ::1] lines, sides,
    float strength, Py_ssize_t rounds, uint8_t void, float surest,
):
    cdef Py_ssize_t depth = labels.shape[0], height = labels.shape[1], width = labels.shape[2], area = height * width
    cdef Py_ssize_t classes = lines.shape[1] + 1, slots = min(depth, 3), lead, turn, z, k, piece, start, count
    cdef float deep = sides[0], down = sides[1], across = sides[2]
    # With one slice, a round's beliefs are done with as soon as the next has its own.
    cdef Py_ssize_t stages = rounds + 1 if depth > 1 else 2
    cdef float[:, :, :, ::1] ring = np.empty((stages, slots, classes, area), np.float32)
    cdef float[::1] spare = np.empty(area + 2, np.float32)
    cdef float[:, :, ::1] before, after
    cdef float own[512]
    cdef float best[512]
    cdef float total[512]
    cdef uint8_t* flat
    with nogil:
        for lead in range(depth + rounds):
            for turn in range(max(lead - depth + 1, 0), min(lead, rounds) + 1):
                z = lead - turn
                flat = &labels[z, 0, 0]
                before, after = ring[(turn + stages - 1) % stages], ring[turn % stages]
                for piece in range((area + 511) // 512):
                    start = 512 * piece
                    count = min(512, area - start)
                    if turn == 0:
                        for k in range(classes):
                            believe_label(flat + start, k, &after[z % slots, k, start], count)
                        continue
                    for k in range(classes):
                        blend_three(
                            &before[max(z - 1, 0) % slots, k, start], &before[z % slots, k, start],
                            &before[min(z + 1, depth - 1) % slots, k, start],
                            deep, strength / (1 + 2 * deep), &after[z % slots, k, start], count,
                        )
                    memset(own, 0, sizeof(own))
                    memset(total, 0, sizeof(total))
                    memcpy(best, &after[z % slots, 0, start], count * sizeof(float))
                    for k in range(1, classes):
                        add_evidence(&values[z, 0, 0] + start, lines[0, k - 1], lines[1, k - 1], surest, own, &after[z % slots, k, start], best, count)
                    if turn == rounds:
                        for k in range(classes - 1, -1, -1):
                            take_best(&after[z % slots, k, start], best, k, void, flat + start, count)
                        continue
                    for k in range(classes):
                        add_weights(&after[z % slots, k, start], best, total, count)
                    for k in range(classes):
                        normalise(&after[z % slots, k, start], total, flat + start, void, count)
                for k in range(classes if turn < rounds else 0):
                    blur_slice(&after[z % slots, k, 0], &spare[0], height, width, down, across)
