"""Determinization by subsets, as in Mohri (1997). OpenFst cannot stop a transducer's at a size, nor say why it fails.

Subsets wait in batches. Any thread may expand a batch, and they are admitted in order, which numbers the states.
"""
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from fst.kernels.arcs cimport Arc, weight_bits
from lmtools.kernels.numbering cimport AHEAD, Key, Numbering, paired, stirred
from lmtools.kernels.scan cimport prefetch

cdef enum:
    MOST_OWED = 12  # words that a path may run ahead of its rival
    MOST_BEHIND = 5000  # nats that it may fall behind
    ENDED = -1  # the state of a path that has ended but still owes output, and the label that leads there

cdef double COST_STEP = 1.0 / 16384  # subsets whose costs round alike are one

cdef struct Path:
    int32_t label  # in a subset, its size
    int32_t state
    int32_t owed  # 0: no output is owed; above 0: that word; below 0: an index into `strings`
    float cost


cdef inline int32_t size_of(const Path* subset) noexcept nogil:
    return subset.label


cdef inline bint precedes(const Path& a, const Path& b) noexcept nogil:
    if a.label != b.label:
        return a.label < b.label
    return a.state < b.state if a.state != b.state else a.cost < b.cost


cdef Key fingerprint(const Path* subset) noexcept nogil:
    """A hash of 127 bits, kept in place of the subset; or (0, state) if that is alone and owes nothing."""
    if size_of(subset) == 1 and subset.owed == 0 and subset.state != ENDED:
        return Key(0, subset.state)
    cdef Key key = Key(1, 2)
    cdef uint64_t place, cost
    cdef int32_t i
    for i in range(size_of(subset)):
        place, cost = paired(subset[i].state, subset[i].owed), weight_bits(subset[i].cost, COST_STEP)
        key = Key(stirred(stirred(key.high + place) + cost), stirred(stirred(key.low ^ cost) ^ place))
    return Key(key.high | 1, key.low)


cdef class Batch:
    cdef vector[Path] subsets  # end to end
    cdef vector[float] finals
    cdef vector[int32_t] degrees
    cdef vector[Arc] arcs
    cdef vector[Path] reached  # the subset that each arc leads to
    cdef vector[Key] keys  # and its fingerprint
    cdef bint collides
    cdef int32_t one, other

    cdef void collide(self, int32_t one, int32_t other) noexcept nogil:
        if not self.collides:
            self.collides, self.one, self.other = True, one, other


cdef class Subsets:
    cdef const int64_t[::1] first
    cdef const Arc[::1] arcs
    cdef const float[::1] finals
    cdef size_t batch_size
    cdef vector[int32_t] alone  # for each state, the number of the subset of just that state
    cdef Numbering seen
    cdef vector[int32_t] numbers  # of the subsets in `seen`
    cdef list waiting, strings
    cdef dict string_ids
    cdef readonly bytearray new_finals, new_degrees, new_arcs  # these grow in place
    cdef readonly int64_t states
    cdef readonly object collision  # two outputs for the same input, once found

    def __init__(self, int32_t start, first, arcs, finals, size_t batch_size):
        self.first, self.arcs, self.finals, self.batch_size = first, arcs, finals, batch_size
        self.alone.assign(finals.shape[0], -1)
        self.seen, self.strings, self.string_ids = Numbering(), [()], {}
        self.new_finals, self.new_degrees, self.new_arcs = bytearray(), bytearray(), bytearray()
        cdef Batch batch = Batch()
        cdef Path path = Path(1, start, 0, 0)
        self.number(fingerprint(&path), &path, batch)
        self.waiting = [batch]

    cdef tuple spell(self, int32_t owed):
        return (owed,) if owed > 0 else self.strings[-owed]

    cdef int32_t string(self, tuple words):
        if len(words) < 2:
            return words[0] if words else 0
        if words not in self.string_ids:
            self.string_ids[words] = -len(self.strings)
            self.strings.append(words)
        return self.string_ids[words]

    # A path seldom owes more than one word, so these may take the GIL.
    cdef int32_t appended(self, int32_t owed, int32_t word) except? -1 with gil:
        return self.string(self.spell(owed) + (word,))

    cdef int32_t head(self, int32_t owed) except? -1 with gil:
        return self.spell(owed)[0]

    cdef int32_t rest(self, int32_t owed) except? -1 with gil:
        return self.string(self.spell(owed)[1:])

    cdef int32_t length(self, int32_t owed) except? -1 with gil:
        return len(self.spell(owed))

    def take(self):
        """The batches that wait."""
        batches, self.waiting = self.waiting, []
        return batches

    def expand(self, Batch batch):
        cdef vector[Path] paths
        cdef size_t at = 0
        with nogil:
            while at < batch.subsets.size() and not batch.collides:
                self.fetch(batch.subsets, at)
                self.leave(&batch.subsets[at], paths, batch)
                at += size_of(&batch.subsets[at])
        return batch

    cdef void fetch(self, const vector[Path]& paths, size_t at) noexcept nogil:
        """Asks for the states of paths to come, and for the arcs of nearer ones."""
        if at + 2 * AHEAD < paths.size():
            prefetch(&self.first[max(paths[at + 2 * AHEAD].state, 0)])
            prefetch(&self.finals[max(paths[at + 2 * AHEAD].state, 0)])
            prefetch(&self.arcs[0] + self.first[max(paths[at + AHEAD].state, 0)])

    cdef int leave(self, const Path* subset, vector[Path]& paths, Batch batch) except -1 nogil:
        """Finds the final weight and the arcs of a subset."""
        cdef Path path, ended = Path(ENDED, ENDED, 0, INFINITY)
        cdef const Arc* arc
        cdef float final
        cdef int64_t a
        cdef size_t i, group = 0, before = batch.arcs.size()
        paths.clear()
        for i in range(<size_t>size_of(subset)):
            path = subset[i]
            final = 0 if path.state == ENDED else self.finals[path.state]
            if final != INFINITY:
                if ended.cost != INFINITY and ended.owed != path.owed:
                    batch.collide(ended.owed, path.owed)
                ended.owed, ended.cost = path.owed, min(ended.cost, path.cost + final)
            if path.state == ENDED:
                continue
            for a in range(self.first[path.state], self.first[path.state + 1]):
                arc = &self.arcs[a]
                if arc.weight != INFINITY:
                    paths.push_back(Path(arc.ilabel, arc.target, path.owed or arc.olabel, path.cost + arc.weight))
                    if path.owed and arc.olabel:
                        paths.back().owed = self.appended(path.owed, arc.olabel)
        if ended.owed:
            paths.push_back(ended)
        sort(paths.begin(), paths.end(), &precedes)
        for i in range(1, paths.size() + 1):
            if i == paths.size() or paths[i].label != paths[group].label:
                self.follow(&paths[group], i - group, batch)
                group = i
        batch.finals.push_back(INFINITY if ended.owed else ended.cost)
        batch.degrees.push_back(batch.arcs.size() - before)
        return 0

    cdef int follow(self, Path* paths, size_t count, Batch batch) except -1 nogil:
        """One arc for paths that read the same label. It has their best cost, and a word if all owe it next."""
        cdef Arc arc = Arc(max(paths[0].label, 0), 0, INFINITY, 0)
        cdef size_t size = 1, i
        cdef int32_t word
        for i in range(count):
            word = paths[i].owed if paths[i].owed >= 0 else self.head(paths[i].owed)
            arc.olabel = word if i == 0 or word == arc.olabel else 0
            arc.weight = min(arc.weight, paths[i].cost)
            if paths[i].state != paths[size - 1].state:
                paths[size] = paths[i]
                size += 1
            elif paths[i].owed != paths[size - 1].owed:
                batch.collide(paths[size - 1].owed, paths[i].owed)
        for i in range(size):
            if arc.olabel:
                paths[i].owed = 0 if paths[i].owed > 0 else self.rest(paths[i].owed)
            paths[i].label, paths[i].cost = size, paths[i].cost - arc.weight
        for i in range(size):
            if paths[i].cost > MOST_BEHIND or (paths[i].owed < 0 and self.length(paths[i].owed) > MOST_OWED):
                batch.collide(paths[i].owed, paths[(i + 1) % size].owed)
            batch.reached.push_back(paths[i])
        batch.arcs.push_back(arc)
        batch.keys.push_back(fingerprint(paths))
        return 0

    def admit(self, Batch batch):
        """Adds an expanded batch to the result. The new subsets that it reaches wait in turn."""
        if batch.collides:
            self.collision = self.spell(batch.one), self.spell(batch.other)
            return
        cdef size_t a = 0, at = 0
        cdef Batch last
        while a < batch.arcs.size():
            if not self.waiting or (<Batch>self.waiting[len(self.waiting) - 1]).subsets.size() >= self.batch_size:
                self.waiting.append(Batch())
            last = self.waiting[len(self.waiting) - 1]
            with nogil:
                while a < batch.arcs.size() and last.subsets.size() < self.batch_size:
                    self.expect(batch.keys[min(a + AHEAD, batch.keys.size() - 1)])
                    batch.arcs[a].target = self.number(batch.keys[a], &batch.reached[at], last)
                    a, at = a + 1, at + size_of(&batch.reached[at])
        self.new_finals += (<char*>batch.finals.data())[:batch.finals.size() * sizeof(float)]
        self.new_degrees += (<char*>batch.degrees.data())[:batch.degrees.size() * sizeof(int32_t)]
        self.new_arcs += (<char*>batch.arcs.data())[:batch.arcs.size() * sizeof(Arc)]

    cdef void expect(self, Key key) noexcept nogil:
        if key.high:
            self.seen.expect(key)
        else:
            prefetch(&self.alone[key.low])

    cdef int32_t number(self, Key key, const Path* subset, Batch waiting) except -1 nogil:
        cdef int32_t* number
        cdef size_t index
        cdef int32_t i
        if key.high == 0:
            number = &self.alone[key.low]
        else:
            index = self.seen.number(key)
            if index == self.numbers.size():
                self.numbers.push_back(-1)
            number = &self.numbers[index]
        if number[0] < 0:
            number[0] = self.states
            self.states += 1
            for i in range(size_of(subset)):
                waiting.subsets.push_back(subset[i])
        return number[0]
