"""Log likelihoods for the search: a row for each frame, in which NaN stands for "not computed yet"."""
from libc.math cimport expf, log
from libc.stdint cimport int32_t
from libc.string cimport memset
from libcpp.vector cimport vector
from posix.time cimport CLOCK_MONOTONIC, clock_gettime, timespec

import numpy as np

cdef struct Density:
    Py_ssize_t offset  # of its row of mixture weights
    float value


cdef class Scorer:
    """A matrix that is given in full."""

    def __init__(self, rows):
        self.rows, self.frames = rows, len(rows)

    cdef const float* row(self, Py_ssize_t frame) noexcept nogil:
        return &self.rows[frame, 0]

    cdef float compute(self, int32_t column) noexcept nogil:
        return 0


cdef inline double now() noexcept nogil:
    cdef timespec time
    clock_gettime(CLOCK_MONOTONIC, &time)
    return time.tv_sec + 1e-9 * time.tv_nsec


cdef class MixtureScorer(Scorer):
    """Gaussian mixtures over shared codebooks. A senone or a codebook is computed at most once a frame.

    With `remember`, senones are kept for later searches, and `seconds` adds up the time they took.
    """

    cdef const float[:, ::1] features
    cdef const float[:, :, ::1] means, precisions  # codebook, dimension, Gaussian; precisions are halved
    cdef const float[:, :, ::1] constants  # codebook, stream, Gaussian
    cdef const float[:, :, ::1] weights  # stream, Gaussian, senone
    cdef const int32_t[::1] codebooks, stream_starts
    cdef Py_ssize_t streams, gaussians, frame, visit
    cdef float window
    cdef bint remember
    cdef float* current
    cdef vector[Py_ssize_t] visited  # for each codebook, when its densities were last computed
    cdef vector[float] peaks, distances
    cdef vector[Density] densities
    cdef vector[int32_t] counts

    def __init__(self, mixtures, features, float window, bint remember):
        self.means, self.precisions, self.constants, self.weights, self.codebooks, self.stream_starts = mixtures
        self.features, self.frames, self.window, self.remember = features, len(features), window, remember
        self.streams, self.gaussians, self.lazy = self.weights.shape[0], self.weights.shape[1], True
        self.rows = np.full((self.frames if remember else 1, self.weights.shape[2]), np.nan, np.float32)
        self.visited.resize(self.means.shape[0])
        self.peaks.resize(self.means.shape[0])
        self.counts.resize(self.means.shape[0] * self.streams)
        self.densities.resize(self.counts.size() * self.gaussians)
        self.distances.resize(self.gaussians)

    cdef const float* row(self, Py_ssize_t frame) noexcept nogil:
        self.frame = frame
        self.visit += 1
        self.current = &self.rows[frame if self.remember else 0, 0]
        if not self.remember:
            memset(self.current, 0xFF, self.rows.shape[1] * sizeof(float))  # all bits set is a NaN
        return self.current

    cdef float evaluate(self, Py_ssize_t codebook, Py_ssize_t stream) noexcept nogil:
        """Lists the Gaussians within `window` nats of the best, relative to it. Returns its log density."""
        cdef Py_ssize_t size = self.gaussians, place = codebook * self.streams + stream, count = 0, g, d
        cdef float* logs = self.distances.data()
        cdef const float* mean = &self.constants[codebook, stream, 0]
        cdef const float* precision
        cdef Density* densities = &self.densities[place * size]
        cdef float x, peak
        for g in range(size):
            logs[g] = mean[g]
        for d in range(self.stream_starts[stream], self.stream_starts[stream + 1]):
            x = self.features[self.frame, d]
            mean, precision = &self.means[codebook, d, 0], &self.precisions[codebook, d, 0]
            for g in range(size):
                logs[g] -= (x - mean[g]) * (x - mean[g]) * precision[g]
        peak = logs[0]
        for g in range(size):
            peak = max(peak, logs[g])
        for g in range(size):
            densities[count] = Density((stream * size + g) * self.weights.shape[2], logs[g] - peak)
            count += logs[g] >= peak - self.window
        for g in range(count):
            densities[g].value = expf(densities[g].value)
        self.counts[place] = count
        return peak

    cdef float compute(self, int32_t senone) noexcept nogil:
        cdef double started = now() if self.remember else 0, product = 1
        cdef Py_ssize_t codebook = self.codebooks[senone], stream, i
        cdef const float* weights = &self.weights[0, 0, senone]
        cdef const Density* densities
        cdef float total
        if self.visited[codebook] != self.visit:
            self.visited[codebook], self.peaks[codebook] = self.visit, 0
            for stream in range(self.streams):
                self.peaks[codebook] += self.evaluate(codebook, stream)
        for stream in range(codebook * self.streams, (codebook + 1) * self.streams):
            total, densities = 0, &self.densities[stream * self.gaussians]
            for i in range(self.counts[stream]):
                total += densities[i].value * weights[densities[i].offset]
            product *= total
        self.current[senone] = self.peaks[codebook] + <float>log(product)
        if self.remember:
            self.seconds += now() - started
        return self.current[senone]

    def all_senones(self):
        """The whole matrix, for checking."""
        result = np.empty((self.frames, self.weights.shape[2]), np.float32)
        cdef float[:, ::1] scores = result
        cdef Py_ssize_t frame
        cdef int32_t senone
        for frame in range(self.frames):
            self.row(frame)
            for senone in range(self.weights.shape[2]):
                scores[frame, senone] = self.compute(senone)
        return result
