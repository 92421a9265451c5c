"""A dry run of determinization. OpenFst cannot stop a transducer's at a size, nor say why it fails."""
from libc.math cimport INFINITY, lround
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.deque cimport deque
from libcpp.unordered_set cimport unordered_set
from libcpp.vector cimport vector

from fst.kernels.arcs cimport Arc

cdef enum:
    MOST_OWED = 12  # words that a path may run ahead of its rival
    MOST_BEHIND = 5000  # nats that it may fall behind

cdef struct Path:
    int32_t label
    int32_t state
    int32_t owed  # 0: no output is owed; above 0: that word; below 0: an index into `strings`
    float cost


cdef bint precedes(const Path& a, const Path& b) noexcept nogil:
    if a.label != b.label:
        return a.label < b.label
    return a.state < b.state if a.state != b.state else a.cost < b.cost


cdef class DryRun:
    """Walks the subsets that determinization would build, and keeps only a hash of each."""

    cdef const int64_t[::1] first
    cdef const Arc[::1] arcs
    cdef const float[::1] finals
    cdef vector[bint] alone  # for each state, whether the subset of just that state was seen
    cdef unordered_set[uint64_t] seen
    cdef deque[Path] waiting  # subsets end to end; `label` holds the subset's size
    cdef list strings
    cdef dict string_ids
    cdef readonly int64_t states
    cdef readonly object collision  # two outputs for the same input, once found

    def __init__(self, first, arcs, finals):
        self.first, self.arcs, self.finals = first, arcs, finals
        self.alone.resize(finals.shape[0])
        self.strings, self.string_ids = [()], {}

    cdef tuple spell(self, int32_t owed):
        return (owed,) if owed > 0 else self.strings[-owed]

    cdef int32_t number(self, tuple words):
        if len(words) < 2:
            return words[0] if words else 0
        if words not in self.string_ids:
            self.string_ids[words] = -len(self.strings)
            self.strings.append(words)
        return self.string_ids[words]

    cdef int32_t head(self, int32_t owed):
        return owed if owed >= 0 else self.strings[-owed][0]

    cdef void collide(self, int32_t one, int32_t other):
        self.collision = self.spell(one), self.spell(other)

    def run(self, int32_t start, int64_t most_states):
        cdef vector[Path] paths = [Path(0, start, 0, 0)]
        cdef Path path, ended
        cdef const Arc* arc
        cdef int64_t a
        cdef size_t i, group
        self.add(paths.data(), 1)
        while not self.waiting.empty() and self.states <= most_states and self.collision is None:
            paths.clear()
            ended.state = -1
            for _ in range(self.waiting.front().label):
                path = self.waiting.front()
                self.waiting.pop_front()
                if self.finals[path.state] != INFINITY:
                    if ended.state >= 0 and ended.owed != path.owed:
                        self.collide(ended.owed, path.owed)
                    ended = path
                for a in range(self.first[path.state], self.first[path.state + 1]):
                    arc = &self.arcs[a]
                    if arc.weight == INFINITY:
                        continue
                    paths.push_back(Path(arc.ilabel, arc.target, path.owed or arc.olabel, path.cost + arc.weight))
                    if path.owed and arc.olabel:
                        paths.back().owed = self.number(self.spell(path.owed) + (arc.olabel,))
            sort(paths.begin(), paths.end(), precedes)
            group = 0
            for i in range(1, paths.size() + 1):
                if i == paths.size() or paths[i].label != paths[group].label:
                    self.add(&paths[group], i - group)
                    group = i

    cdef void add(self, Path* paths, size_t count):
        """Queues the subset that these paths, which all read the same label, arrive at."""
        cdef size_t size = 1, i
        cdef float best = paths[0].cost
        cdef int32_t agreed = self.head(paths[0].owed)
        cdef uint64_t key = 0
        for i in range(1, count):
            best = min(best, paths[i].cost)
            if self.head(paths[i].owed) != agreed:
                agreed = 0
            if paths[i].state != paths[size - 1].state:
                paths[size] = paths[i]
                size += 1
            elif paths[i].owed != paths[size - 1].owed:
                self.collide(paths[size - 1].owed, paths[i].owed)
        for i in range(size):
            if agreed:
                paths[i].owed = 0 if paths[i].owed > 0 else self.number(self.spell(paths[i].owed)[1:])
            paths[i].label, paths[i].cost = size, paths[i].cost - best
            if paths[i].cost > MOST_BEHIND or (paths[i].owed < 0 and len(self.spell(paths[i].owed)) > MOST_OWED):
                self.collide(paths[i].owed, paths[(i + 1) % size].owed)
            key = (key ^ key >> 31) * 0x9E3779B97F4A7C15ULL + (<uint64_t>paths[i].state << 32) + paths[i].owed
            key = (key ^ key >> 31) * 0x9E3779B97F4A7C15ULL + lround(paths[i].cost * 16384) + 1
        if size == 1 and paths[0].owed == 0:
            if self.alone[paths[0].state]:
                return
            self.alone[paths[0].state] = True
        elif not self.seen.insert(key).second:
            return
        self.states += 1
        for i in range(size):
            self.waiting.push_back(paths[i])
