# CBO-ME with restarts. Its twin is optimize._cbo.ConsensusSwarms, whose random numbers it draws in the same order.

@cython.final
cdef class ConsensusSwarms:
    cdef readonly object problem, leaders, leader_values, finished, best_point
    cdef readonly Py_ssize_t in_play
    cdef readonly double best_value
    cdef object rng, settings, all_positions, all_bests, all_best_values, all_consensus, all_theta, noise_view, position_view
    cdef object all_draws, draws_view, fresh_swarms
    cdef double[:, ::1] x, bests, centres, lead, theta, draws
    cdef double[::1] best_values, lead_values, before, floors, lowest, highest, spare, extent, record_point
    cdef Py_ssize_t[::1] sizes, ages, calm
    cdef Py_ssize_t count, size, width, stall_steps, least_size, schedule, viewed
    cdef double drift, noise, correlation, alpha, selection, tolerance, jumps, shortest_jump
    cdef bint sorts, projects, select_on_bests

    def __init__(self, problem, start, settings, rng, shortest_jump, fresh_swarms):
        self.problem, self.settings, self.rng, self.finished = problem, settings, rng, []
        self.count, self.size, self.width = settings.swarms, len(start) // settings.swarms, start.shape[1]
        self.drift, self.noise, self.correlation = settings.drift, settings.noise, settings.correlation
        self.alpha, self.schedule = settings.alpha, ("fixed", "linear", "klogk").index(settings.alpha_schedule)
        self.selection, self.least_size = settings.selection, settings.min_particles
        self.select_on_bests = settings.selection_on == "bests"
        self.stall_steps, self.tolerance = settings.stall_steps or 0, settings.stall_tolerance
        self.floors, self.lowest, self.highest = settings.noise_floor * (problem.high - problem.low), problem.floor, problem.ceiling
        self.sorts, self.projects = problem.sorts, problem.projects and not problem.sorts
        self.jumps, self.shortest_jump, self.fresh_swarms = settings.jumps, shortest_jump, fresh_swarms
        self.extent = problem.high - problem.low
        self.record_point = self.best_point = start[0].copy()
        self.draws = self.all_draws = np.ones((len(start), 4))
        self.x = self.all_positions = np.empty(start.shape)
        self.bests = self.all_bests = np.empty(start.shape)
        self.theta = self.all_theta = np.empty(start.shape)
        self.best_values = self.all_best_values = np.empty(len(start))
        self.centres = self.all_consensus = np.empty((self.count, self.width))
        self.lead = self.leaders = np.empty((self.count, self.width))
        self.lead_values = self.leader_values = np.empty(self.count)
        self.before, self.spare = np.empty(self.count), np.empty(self.width)
        self.sizes, self.ages, self.calm = np.zeros((3, self.count), np.intp)
        self.best_value, self.in_play = INFINITY, 0
        self.begin(np.ascontiguousarray(start), list(range(self.count)))

    @property
    def positions(self):
        return self.all_positions[: self.in_play]

    def consensus(self, swarm):
        return self.all_consensus[swarm]

    def step(self, number):
        cdef Py_ssize_t swarm, first = 0, i
        cdef bint shrinks = False
        cdef const double[::1] values
        cdef double record, before, change
        if self.viewed != self.in_play:
            self.viewed, self.noise_view, self.position_view = self.in_play, self.all_theta[: self.in_play], self.positions
            self.draws_view = self.all_draws[: self.in_play]
        self.rng.standard_normal(out=self.noise_view)
        if self.jumps:
            self.rng.random(out=self.draws_view)
        with nogil:
            for swarm in range(self.count):
                if self.before[swarm] < 0:
                    self.before[swarm] = self.variance(first, swarm)
                for i in range(first, first + self.sizes[swarm]):
                    if self.draws[i, 0] < self.jumps:
                        self.jump(&self.x[i, 0], &self.centres[swarm, 0], &self.draws[i, 1])
                    else:
                        self.move(&self.x[i, 0], &self.centres[swarm, 0], &self.theta[i, 0])
                first += self.sizes[swarm]
        positions = self.position_view
        if self.projects:
            positions[...] = self.problem.place(positions)
        values = self.problem.values(positions)
        first, kept, stalled = 0, [], []
        for swarm in range(self.count):
            record = self.lead_values[swarm]
            self.ages[swarm] += 1
            self.remember(first, swarm, &values[first])
            before, self.before[swarm] = self.before[swarm], self.variance(first, swarm)
            change = (min(self.before[swarm], before) - before) / before if before > 0 else 0
            i = <Py_ssize_t> floor(self.sizes[swarm] * (1 + self.selection * change))
            kept.append(min(max(i, self.least_size), self.sizes[swarm]))
            shrinks |= max(i, self.least_size) < self.sizes[swarm]
            self.calm[swarm] = 0 if record - self.lead_values[swarm] > self.tolerance else self.calm[swarm] + 1
            if 0 < self.stall_steps <= self.calm[swarm]:
                stalled.append(swarm)
            first += self.sizes[swarm]
        if shrinks:
            self.select(kept)
        if stalled and self.problem.evaluations < self.problem.budget:
            for swarm in stalled:
                self.finished.append((self.lead_values[swarm], self.leaders[swarm].copy()))
            start = self.fresh_swarms(len(stalled), self.size, self.best_point, self.settings.restart_near, self.problem, self.rng)
            self.begin(start, stalled)

    cdef void move(self, double* x, const double* centre, const double* theta) noexcept nogil:
        """x + lambda (c - x) + (sigma |c - x| + floor) theta, with theta correlated along the axes."""
        cdef double chained = theta[0], fresh = sqrt(1 - self.correlation * self.correlation), value
        cdef Py_ssize_t j
        for j in range(self.width):
            if j:
                chained = self.correlation * chained + fresh * theta[j]
            value = centre[j] - x[j]
            self.place(x, j, x[j] + self.drift * value + (self.noise * fabs(value) + self.floors[j]) * chained)

    cdef void jump(self, double* x, const double* centre, const double* draws) noexcept nogil:
        cdef double length = floor(pow(self.width + 1, draws[0] * draws[0]))
        cdef double first = floor(draws[1] * (self.width - length + 1)), signed_draw = 2 * draws[2] - 1
        cdef double shift = copysign(self.shortest_jump * pow(self.shortest_jump * length, -fabs(signed_draw)), signed_draw)
        cdef Py_ssize_t j
        for j in range(self.width):
            self.place(x, j, centre[j] + (shift * self.extent[j] if first <= j < first + length else 0))

    cdef inline void place(self, double* x, Py_ssize_t j, double value) noexcept nogil:
        """Clip coordinate j, and sort it in among those before it."""
        value = min(max(value, self.lowest[j]), self.highest[j])
        while self.sorts and j and x[j - 1] > value:
            x[j] = x[j - 1]
            j -= 1
        x[j] = value

    cdef void remember(self, Py_ssize_t first, Py_ssize_t swarm, const double* values) noexcept nogil:
        """Update the personal bests and the swarm's best, and take the Gibbs mean."""
        cdef Py_ssize_t age = self.ages[swarm], best = first, i, j
        cdef double alpha = self.alpha, total = 0, weight, least
        if self.schedule and age > 1:
            alpha = alpha * age * (log2(age) if self.schedule == 2 else 1)
        for i in range(first, first + self.sizes[swarm]):
            if values[i - first] < self.best_values[i] and isfinite(values[i - first]):
                self.best_values[i] = values[i - first]
                memcpy(&self.bests[i, 0], &self.x[i, 0], self.width * sizeof(double))
            best = i if self.best_values[i] < self.best_values[best] else best
        least = self.best_values[best]
        if least < self.lead_values[swarm]:
            self.lead_values[swarm] = least
            memcpy(&self.lead[swarm, 0], &self.bests[best, 0], self.width * sizeof(double))
        if least < self.best_value:
            self.best_value = least
            memcpy(&self.record_point[0], &self.bests[best, 0], self.width * sizeof(double))
        memset(&self.centres[swarm, 0], 0, self.width * sizeof(double))
        for i in range(first, first + self.sizes[swarm]):
            weight = 0 if self.best_values[i] == least else alpha * (least - self.best_values[i])
            if weight > -50:  # less would not show in the sum
                weight = exp(weight)
                total += weight
                for j in range(self.width):
                    self.centres[swarm, j] += weight * self.bests[i, j]
        for j in range(self.width):
            self.centres[swarm, j] /= total

    cdef double variance(self, Py_ssize_t first, Py_ssize_t swarm) noexcept nogil:
        cdef const double* points = &self.bests[first, 0] if self.select_on_bests else &self.x[first, 0]
        cdef double* mean = &self.spare[0]
        cdef Py_ssize_t size = self.sizes[swarm], i, j
        cdef double total = 0, row
        if not self.selection or size <= self.least_size:
            return 0
        memset(mean, 0, self.width * sizeof(double))
        for i in range(size):
            for j in range(self.width):
                mean[j] += points[i * self.width + j]
        for j in range(self.width):
            mean[j] /= size
        for i in range(size):
            row = 0
            for j in range(self.width):
                row += (points[i * self.width + j] - mean[j]) * (points[i * self.width + j] - mean[j])
            total += row
        return total / size

    cdef select(self, list kept):
        """Those with the lowest random draws go on."""
        draws = self.rng.random(self.in_play)
        cdef double[::1] keys = draws
        cdef Py_ssize_t swarm, first = 0, filled = 0, worst, i
        for swarm in range(self.count):
            for _ in range(self.sizes[swarm] - <Py_ssize_t> kept[swarm]):
                worst = first
                for i in range(first, first + self.sizes[swarm]):
                    worst = i if keys[i] > keys[worst] else worst
                keys[worst] = -1
            for i in range(first, first + self.sizes[swarm]):
                if keys[i] >= 0:
                    self.copy_rows(i, filled, 1)
                    filled += 1
            first += self.sizes[swarm]
            if self.sizes[swarm] != kept[swarm]:
                self.sizes[swarm], self.before[swarm] = kept[swarm], -1
        self.in_play = filled

    cdef begin(self, start, list swarms):
        """Give these swarms their full size again, at the starting points."""
        cdef const double[::1] values = self.problem.values(start)
        cdef const double[:, ::1] points = np.ascontiguousarray(start)
        cdef Py_ssize_t swarm, first, at, i
        for at, swarm in enumerate(swarms):
            first = 0
            for i in range(swarm):
                first += self.sizes[i]
            self.copy_rows(first + self.sizes[swarm], first + self.size, self.in_play - first - self.sizes[swarm])
            self.in_play += self.size - self.sizes[swarm]
            self.sizes[swarm], self.ages[swarm], self.calm[swarm], self.lead_values[swarm] = self.size, 0, 0, INFINITY
            self.before[swarm] = -1  # the variance is yet to be taken
            memcpy(&self.x[first, 0], &points[at * self.size, 0], self.size * self.width * sizeof(double))
            memcpy(&self.bests[first, 0], &self.x[first, 0], self.size * self.width * sizeof(double))
            memcpy(&self.lead[swarm, 0], &self.x[first, 0], self.width * sizeof(double))
            for i in range(first, first + self.size):
                self.best_values[i] = INFINITY
            self.remember(first, swarm, &values[at * self.size])

    cdef void copy_rows(self, Py_ssize_t source, Py_ssize_t target, Py_ssize_t rows) noexcept nogil:
        if rows and source != target:
            memmove(&self.x[target, 0], &self.x[source, 0], rows * self.width * sizeof(double))
            memmove(&self.bests[target, 0], &self.bests[source, 0], rows * self.width * sizeof(double))
            memmove(&self.best_values[target], &self.best_values[source], rows * sizeof(double))
