# Each loop keeps a NaN among the heights, which marks an ignored pixel: a comparison with it is false.

cdef inline float at_least(float value, float least) noexcept nogil:
    return least if value < least else value


cdef inline float at_most(float value, float most) noexcept nogil:
    return most if value > most else value


cdef inline float in_steps(float value, float steps) noexcept nogil:
    return rintf(value * steps) / steps


cdef vectorised objects_loop(
    const float* heights, const float* soft, float* highest, Py_ssize_t count, float least_height, float gate, float steps
) noexcept nogil:
    cdef Py_ssize_t i
    cdef float even, one = 1, zero = 0
    for i in range(count):
        even = at_most(at_least(heights[i] / at_least(highest[i], least_height), 0), 1)
        highest[i] = in_steps(even * (one if soft[i] > gate else zero), steps)


def even_objects(const float[::1] heights, const float[::1] soft, float[::1] highest, float least_height, float gate, float steps):
    with nogil:
        objects_loop(&heights[0], &soft[0], &highest[0], heights.shape[0], least_height, gate, steps)


cdef struct Ink:
    float least_height, gate, steps, sharpening, top, usual_steepness, blurred, sharp


cdef vectorised ink_loop(
    const float* heights, const float* around, const float* steepness, float* highest, Py_ssize_t count, Ink ink
) noexcept nogil:
    cdef Py_ssize_t i
    cdef float height, even, weight, one = 1, zero = 0
    cdef float per_steepness = one / ink.usual_steepness, by_edge = one / (ink.sharp - ink.blurred)
    cdef float by_depth = one / (one - ink.sharp)
    for i in range(count):
        height = heights[i]
        even = (height + ink.sharpening * (height - around[i])) / at_least(highest[i], ink.least_height)
        even = at_most(at_least(even, 0), ink.top)
        weight = at_least((steepness[i] * per_steepness - ink.blurred) * by_edge, (height - ink.sharp) * by_depth)
        even *= at_most(at_least(weight, 0), 1) * (one if height > ink.gate else zero)
        highest[i] = one - in_steps(even, ink.steps)


def even_ink(const float[::1] heights, const float[::1] around, const float[::1] steepness, float[::1] highest, Ink ink):
    with nogil:
        ink_loop(&heights[0], &around[0], &steepness[0], &highest[0], heights.shape[0], ink)


cdef vectorised taken_loop(const float* values, float* paper, Py_ssize_t count, float black, float offset) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        paper[i] = (paper[i] - values[i]) / (at_least(paper[i] - black, 0) + offset)


def light_taken(const float[::1] values, float[::1] paper, float black, float offset):
    with nogil:
        taken_loop(&values[0], &paper[0], values.shape[0], black, offset)
