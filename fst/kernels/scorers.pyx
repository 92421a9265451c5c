"""Log likelihoods for the search: a row for each frame, in which NaN stands for "not computed yet"."""
cimport cython
from libc.math cimport expf, log
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy, memset
from libcpp.vector cimport vector
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

import numpy as np

cdef extern from *:
    """
    // Cython has no vector types, and the compiler does not vectorize this loop by itself.
    typedef float lanes __attribute__((vector_size(32), aligned(4), may_alias));
    #if defined(__x86_64__) && defined(__GLIBC__)
    __attribute__((target_clones("avx2", "default")))
    #endif
    static float log_densities(const float* x, int dimensions, const float* means, const float* precisions,
                               const float* constants, int size, float* logs) {
        lanes best = *(const lanes*)constants - INFINITY;
        for (int g = 0; g < size; g += 16) {
            lanes low = *(const lanes*)(constants + g), high = *(const lanes*)(constants + g + 8);
            for (int d = 0, at = g; d < dimensions; d++, at += size) {
                lanes a = x[d] - *(const lanes*)(means + at), b = x[d] - *(const lanes*)(means + at + 8);
                low -= a * a * *(const lanes*)(precisions + at);
                high -= b * b * *(const lanes*)(precisions + at + 8);
            }
            *(lanes*)(logs + g) = low, *(lanes*)(logs + g + 8) = high;
            best = low > best ? low : best;
            best = high > best ? high : best;
        }
        float peak = best[0];
        for (int lane = 1; lane < 8; lane++) peak = best[lane] > peak ? best[lane] : peak;
        return peak;
    }
    """
    float log_densities(const float* x, int dimensions, const float* means, const float* precisions,
                        const float* constants, int size, float* logs) nogil

cdef enum:
    BATCH = 8  # frames for which a codebook is evaluated at once, so that it is read from memory less often
    TIMED_ONE_IN = 32

cdef struct Density:
    int32_t offset  # of its weight for the first senone
    float value


cdef class Scorer:
    """A matrix that is given in full."""

    def __init__(self, rows):
        self.rows, (self.frames, self.columns) = rows, rows.shape
        self.longer_row.resize(self.columns + 1)

    cdef const float* row(self, Py_ssize_t frame) noexcept nogil:
        return &self.rows[frame, 0]

    cdef const float* with_extra(self, const float* row, float score) noexcept nogil:
        """The row with one more column."""
        memcpy(self.longer_row.data(), row, self.columns * sizeof(float))
        self.longer_row[self.columns] = score
        return self.longer_row.data()

    cdef float compute(self, int32_t column) noexcept nogil:
        return 0


cdef inline double now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


@cython.final
cdef class MixtureScorer(Scorer):
    """Gaussian mixtures over shared codebooks. A senone or a codebook is computed at most once a frame.

    With `remember`, senones are kept for later searches. `seconds` adds up the time that they took.
    """

    cdef const float[:, ::1] features
    cdef const float[:, :, ::1] means, precisions  # codebook, dimension, Gaussian; precisions are halved
    cdef const float[:, :, ::1] constants  # codebook, stream, Gaussian
    cdef const uint8_t[:, :, ::1] weights  # stream, Gaussian, senone: an index into `levels`
    cdef const float[::1] levels
    cdef const int32_t[::1] codebooks, stream_starts
    cdef Py_ssize_t streams, gaussians, frame, visit, computed
    cdef float window
    cdef bint remember
    cdef float* current
    cdef vector[Py_ssize_t] visited  # for each codebook, the batch that its densities are of
    cdef vector[float] peaks  # by codebook and frame: the sum over streams of the best log density
    cdef vector[Density] densities
    cdef vector[int32_t] bounds  # by codebook, stream and frame: where its densities start, and then end
    cdef vector[float] logs
    cdef int32_t used

    def __init__(self, mixtures, features, float window, bint remember):
        """The number of Gaussians must be a multiple of 16."""
        self.means, self.precisions, self.constants, self.weights, self.levels = mixtures[:5]
        self.codebooks, self.stream_starts = mixtures[5:]
        self.features, self.frames, self.window, self.remember = features, len(features), window, remember
        self.streams, self.gaussians, self.lazy = self.weights.shape[0], self.weights.shape[1], True
        self.columns = self.weights.shape[2]
        self.rows = np.full((self.frames if remember else 1, self.columns + 1), np.nan, np.float32)
        self.visited.resize(self.means.shape[0])
        self.peaks.resize(self.means.shape[0] * BATCH)
        self.bounds.resize(self.means.shape[0] * (self.streams * BATCH + 1))
        self.densities.resize(self.peaks.size() * self.streams * self.gaussians + 1)
        self.logs.resize(self.gaussians)

    cdef const float* row(self, Py_ssize_t frame) noexcept nogil:
        self.frame = frame
        if frame % BATCH == 0:
            self.visit, self.used = self.visit + 1, 0
        self.current = &self.rows[frame if self.remember else 0, 0]
        if not self.remember:
            memset(self.current, 0xFF, self.rows.shape[1] * sizeof(float))  # all bits set is a NaN
        return self.current

    cdef const float* with_extra(self, const float* row, float score) noexcept nogil:
        self.current[self.columns] = score
        return self.current

    cdef float evaluate(self, Py_ssize_t codebook, Py_ssize_t stream, Py_ssize_t frame) noexcept nogil:
        """Lists the Gaussians within `window` nats of the best, relative to it. Returns its log density."""
        cdef Py_ssize_t size = self.gaussians, start = self.used, count = start, g
        cdef Py_ssize_t d = self.stream_starts[stream]
        cdef float* logs = self.logs.data()
        cdef Density* densities = self.densities.data()
        cdef float peak = log_densities(
            &self.features[frame, d], self.stream_starts[stream + 1] - d, &self.means[codebook, d, 0],
            &self.precisions[codebook, d, 0], &self.constants[codebook, stream, 0], size, logs)
        cdef float floor = peak - self.window
        for g in range(size):
            densities[count].offset = g
            count += logs[g] >= floor
        for d in range(start, count):
            g = densities[d].offset
            densities[d] = Density((stream * size + g) * self.columns, expf(logs[g] - peak))
        self.used = count
        return peak

    cdef float compute(self, int32_t senone) noexcept nogil:
        cdef double started, product = 1
        cdef Py_ssize_t codebook = self.codebooks[senone], place = self.frame % BATCH, stream, i
        cdef const uint8_t* weights = &self.weights[0, 0, senone]
        cdef int32_t* bounds = &self.bounds[codebook * (self.streams * BATCH + 1)]
        cdef float* peaks = &self.peaks[codebook * BATCH]
        cdef float total
        if self.visited[codebook] != self.visit:
            started = now()
            self.visited[codebook], bounds[0] = self.visit, self.used
            memset(peaks, 0, BATCH * sizeof(float))
            for stream in range(self.streams):
                for i in range(BATCH):
                    if place <= i < self.frames - self.frame + place:
                        peaks[i] += self.evaluate(codebook, stream, self.frame - place + i)
                    bounds[stream * BATCH + i + 1] = self.used
            self.seconds += now() - started
        # Reading the clock costs as much as a senone, so only a sample of them is timed.
        self.computed += 1
        started = now() if self.computed % TIMED_ONE_IN == 0 else 0
        for stream in range(self.streams):
            total = 0
            for i in range(bounds[stream * BATCH + place], bounds[stream * BATCH + place + 1]):
                total += self.densities[i].value * self.levels[weights[self.densities[i].offset]]
            product *= total
        self.current[senone] = peaks[place] + <float>log(product)
        if started:
            self.seconds += TIMED_ONE_IN * min(now() - started, 1e-6)
        return self.current[senone]

    def all_senones(self):
        """The whole matrix, for checking."""
        result = np.empty((self.frames, self.columns), np.float32)
        cdef float[:, ::1] scores = result
        cdef Py_ssize_t frame
        cdef int32_t senone
        for frame in range(self.frames):
            self.row(frame)
            for senone in range(self.columns):
                scores[frame, senone] = self.compute(senone)
        return result
