"""The time-synchronous Viterbi beam search.

A path ends on a node of the topology, on its way to a state of the network. In each frame, paths
that can leave their arc meet at junctions, follow the arcs that read nothing, and enter new arcs;
the others move within their arc. Then the beam is applied.
"""
cimport cython
from libc.math cimport INFINITY, fabs, isnan
from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport nth_element
from libcpp.vector cimport vector

from fst.kernels.arcs cimport Arc
from fst.language.kernels.automaton cimport Automaton, Step, step
from fst.kernels.paths cimport Path, Paths, clear, make_room, place_of, release, take
from fst.kernels.scorers cimport Scorer
from fst.kernels.traces cimport Trace, Traces, fork
from lmtools.kernels.scan cimport prefetch

import numpy as np

from lmtools.errors import InputError

cdef enum:
    AHEAD = 6

cdef struct Node:
    int32_t first_move
    int32_t junction  # the node that a path becomes when it leaves its arc
    int32_t barred  # a column that the next arc may not start with, or -1
    int32_t is_speech
    float exit_cost

cdef struct Move:
    int32_t column
    int32_t node
    float cost


@cython.final
cdef class Search:
    """An arc's `ilabel` is twice its index in `entries`, plus one if it starts a word.

    A frame's peak is the best of its first `peak_columns` scores. If there are any, the search keeps the peaks, and
    appends each to its row: with 2 such columns, the row (-3, -1, 0) is read as (-3, -1, 0, -1). An arc that reads
    this last column fits any speech.
    """

    cdef const int64_t[:, ::1] first  # for each state, of its arcs that read a frame and of its null arcs
    cdef const Arc[::1] arcs, null_arcs
    cdef const float[::1] finals
    cdef const Node[::1] nodes
    cdef const Move[::1] moves, entries
    cdef Automaton lm
    cdef double alpha, gamma, penalty, beam, width, limit, best
    cdef double most_bonus  # by which a word can make an arc cheaper
    cdef double token_beam  # if finite, only arcs whose column is this close to the frame's best are entered
    cdef const float[::1] unigrams  # the cost of each label's word, if there is a look-ahead
    cdef double word_margin
    cdef vector[Arc] shortlist
    cdef Py_ssize_t max_active, peak_columns
    cdef vector[float] peaks
    cdef vector[Path] active
    cdef Paths junctions, arrived
    cdef vector[int32_t] queue
    cdef vector[double] costs
    cdef readonly Traces traces
    cdef int32_t unit_mask  # the bits of an arc's `ilabel` that a mark keeps
    cdef double fork_beam
    cdef readonly int32_t frame
    cdef bint stuck  # no path could read some frame

    def __init__(self, graph, Automaton lm, settings):
        self.traces, self.peak_columns = Traces(settings.fork_beam), settings.peak_columns
        self.fork_beam, self.unit_mask = self.traces.lattice_beam, -1 if settings.keeps_units else 1
        self.first, self.arcs, self.null_arcs, self.finals = graph.first, graph.arcs, graph.null_arcs, graph.finals
        self.nodes, self.moves, self.entries = graph.units.nodes, graph.units.moves, graph.units.entries
        self.lm, self.token_beam = lm, settings.token_beam
        assert self.token_beam == INFINITY or self.finals.shape[0] == 1, "a shortlist needs a network of one state"
        self.alpha, self.gamma, self.penalty = settings.alpha, settings.gamma, settings.penalty
        self.most_bonus = max((lm.most_bonus + self.alpha * lm.most_refund if lm else 0) - self.penalty, 0)
        self.unigrams = graph.unigrams
        self.word_margin = settings.word_margin * settings.beam + self.most_bonus
        self.beam = self.width = settings.beam
        self.max_active, self.limit = settings.max_active, INFINITY
        self.active.push_back(Path(0, 0, graph.start, 0, lm.start if lm else 0, -1, 0, False))

    def __dealloc__(self):
        release(&self.junctions)
        release(&self.arrived)

    cdef inline void charge(self, Path* path, const Step* taken) noexcept nogil:
        path.graph_cost += taken.cost
        path.cost += self.alpha * taken.cost + self.penalty * taken.words - taken.bonus

    cdef inline int cross(self, Path* path, const Arc* arc, double limit) except -1 nogil:
        """Adds what the arc's label brings; the caller has added its weight.

        The LM is slow to ask. So a path ends here if its word's unigram cost would take it far beyond the limit.
        """
        if self.lm is None:
            path.cost += self.penalty
            return 0
        if self.unigrams.shape[0] and path.cost + self.alpha * self.unigrams[arc.olabel] > limit + self.word_margin:
            path.cost = INFINITY
            return 0
        cdef const Step* taken
        step(self.lm, path.lm_state, arc.olabel, &taken)
        path.lm_state = taken.target
        self.charge(path, taken)
        return 0

    cdef Path ended(self, Path path, bint is_final) except *:
        cdef Step last
        if is_final:
            path.cost += self.alpha * self.finals[path.state]
            path.graph_cost += self.finals[path.state]
        if self.lm is not None:
            last = self.lm.ended(path.lm_state, is_final)
            self.charge(&path, &last)
        return path

    cdef inline bint settle(self, Path* place, const Path* path, const Path* source, int32_t word,
                            int32_t unit) except -1 nogil:
        """Viterbi recombination. Returns whether the place changed."""
        if self.fork_beam >= 0 and fabs(path.cost - place.cost) <= self.fork_beam:
            return self.merge(place, path[0], source, word, unit)
        if place.cost <= path.cost:
            return False
        take(place, path)
        if word or unit:
            self.mark(place, source, word, unit)
        return True

    cdef bint merge(self, Path* place, Path path, const Path* source, int32_t word, int32_t unit) except -1 nogil:
        """The same for a lattice, which keeps the loser's trace."""
        cdef int32_t rival = place.trace
        if word or unit:
            self.mark(&path, source, word, unit)
        if path.cost < place.cost:
            path.trace = fork(self.traces, &path, place, self.frame)
            take(place, &path)
            return True
        place.trace = fork(self.traces, place, &path, self.frame)
        return place.trace != rival

    cdef inline int mark(self, Path* path, const Path* source, int32_t word, int32_t unit) except -1 nogil:
        self.traces.items.push_back(Trace(source.cost - self.alpha * source.graph_cost, source.graph_cost, path.trace,
                                          -1, word, self.frame, source.speech_end, unit))
        path.trace = self.traces.items.size() - 1
        return 0

    cdef inline int reach(self, const Path* path, const Path* source, int32_t word) except -1 nogil:
        make_room(&self.junctions)
        cdef Path* place = place_of(&self.junctions, path.state, path.node, path.lm_state)
        if not self.settle(place, path, source, word, 0):
            return 0
        if not place.queued and self.first[path.state, 1] != self.first[path.state + 1, 1]:
            place.queued = True
            self.queue.push_back(place - self.junctions.items)
        return 0

    cdef int leave_arcs(self, double limit) except -1 nogil:
        """Fills the junctions, and follows the null arcs from them."""
        cdef Path source, path
        cdef const Arc* arc
        cdef size_t done = 0, i
        cdef int64_t a
        self.queue.clear()
        for i in range(self.active.size()):
            if self.nodes[self.active[i].node].exit_cost != INFINITY:
                path = self.active[i]
                path.cost += self.gamma * self.nodes[path.node].exit_cost
                path.node = self.nodes[path.node].junction
                if path.cost <= limit:
                    self.reach(&path, &path, 0)
        while done < self.queue.size():
            if done > 1000 * (<size_t>self.junctions.size + 100):
                raise InputError("the network has a cycle of ε arcs whose cost is negative; remove it")
            if done > 20 * (<size_t>self.junctions.size + 100):
                self.fork_beam = -1  # a new fork is passed on, and would circle a cycle of null arcs for ever
            self.junctions.items[self.queue[done]].queued = False
            source = self.junctions.items[self.queue[done]]
            done += 1
            for a in range(self.first[source.state, 1], self.first[source.state + 1, 1]):
                arc, path = &self.null_arcs[a], source
                path.state = arc.target
                path.graph_cost += arc.weight
                path.cost += self.alpha * arc.weight
                if arc.olabel:
                    self.cross(&path, arc, limit)
                if path.cost <= limit and path.cost < INFINITY:
                    self.reach(&path, &source, arc.olabel)
        self.fork_beam = self.traces.lattice_beam
        return 0

    cdef inline int arrive(self, Path* path, int32_t node, const Path* source, int32_t word,
                           int32_t unit) except -1 nogil:
        self.best = min(self.best, path.cost)
        path.node = node
        if self.nodes[node].is_speech:
            path.speech_end = self.frame + 1
        make_room(&self.arrived)
        return self.settle(place_of(&self.arrived, path.state, node, path.lm_state), path, source, word, unit)

    cdef int move_within_arcs(self, Scorer scorer, const float* row) except -1 nogil:
        """This is most of the work. A path's node and its moves are fetched ahead, and it is copied only if it wins."""
        cdef const Node* nodes = &self.nodes[0]
        cdef const Move* moves = &self.moves[0] if self.moves.shape[0] else NULL
        cdef const Path* source = self.active.data()
        cdef const Path* end = source + self.active.size()
        cdef const Move* move
        cdef Path* place
        cdef Path path
        cdef int32_t m
        cdef double cost, gamma = self.gamma
        while source != end:
            if end - source > 2 * AHEAD:
                prefetch(nodes + source[2 * AHEAD].node)
                prefetch(moves + nodes[source[AHEAD].node].first_move)
            for m in range(nodes[source.node].first_move, nodes[source.node + 1].first_move):
                move = moves + m
                cost = source.cost + gamma * (<double>move.cost - score(scorer, row, move.column))
                if not cost < self.best + self.width:
                    continue
                if self.fork_beam >= 0:
                    path = source[0]
                    path.cost = cost
                    self.arrive(&path, move.node, source, 0, 0)
                    continue
                make_room(&self.arrived)
                place = place_of(&self.arrived, source.state, move.node, source.lm_state)
                if cost < place.cost:
                    place[0] = source[0]
                    place.cost, place.node, self.best = cost, move.node, min(self.best, cost)
                    place.speech_end = self.frame + 1 if nodes[move.node].is_speech else source.speech_end
            source += 1
        return 0

    cdef int draw_shortlist(self, const float* row, Py_ssize_t columns) except -1 nogil:
        """For a network of one state. Most frames of a CTC model are a sure blank, and have no arc to enter."""
        cdef float floor = -INFINITY
        cdef Py_ssize_t i
        for i in range(columns):
            floor = max(floor, row[i])
        floor -= self.token_beam / self.gamma
        self.shortlist.clear()
        for i in range(self.arcs.shape[0]):
            if row[self.entries[self.arcs[i].ilabel >> 1].column] >= floor:
                self.shortlist.push_back(self.arcs[i])
        return not self.shortlist.empty()

    cdef int enter_arcs(self, const Path* source, Scorer scorer, const float* row) except -1 nogil:
        """Most arcs fall outside the beam. This loop is kept short, and looks only for those that may not."""
        cdef int64_t start = self.first[source.state, 0], stop = self.first[source.state + 1, 0]
        if start == stop:
            return 0
        cdef const Arc* arc = &self.arcs[start] - 1
        cdef const Arc* last = &self.arcs[stop - 1]
        if self.token_beam < INFINITY:
            arc, last = self.shortlist.data() - 1, &self.shortlist.back()
        cdef const Move* entries = &self.entries[0]
        cdef double alpha = self.alpha, gamma = self.gamma, base = source.cost - self.most_bonus
        cdef double room = self.best + self.width - base
        # An arc that is outside the beam already is not worth a senone.
        cdef double most_weight = self.limit - base if scorer.lazy else INFINITY
        cdef double cost
        while arc != last:
            arc += 1
            cost = alpha * arc.weight
            if cost <= most_weight:
                cost -= gamma * score(scorer, row, entries[arc.ilabel >> 1].column)
                if cost < room:
                    self.enter(source, arc, cost)
                    room = self.best + self.width - base
            elif self.unigrams.shape[0]:  # then the arcs are in the order of their weights
                break
        return 0

    cdef int enter(self, const Path* source, const Arc* arc, double cost) except -1 nogil:
        cdef const Move* entry = &self.entries[arc.ilabel >> 1]
        cdef Path path = source[0]
        path.state, path.cost, path.graph_cost = arc.target, source.cost + cost, source.graph_cost + arc.weight
        if entry.column == self.nodes[source.node].barred:
            return 0
        if arc.olabel:
            self.cross(&path, arc, self.best + self.width)
        if path.cost < self.best + self.width:
            self.arrive(&path, entry.node, source, arc.olabel, arc.ilabel & self.unit_mask)
        return 0

    cdef int prune(self) except -1 nogil:
        """Keeps the paths within the beam, at most max_active of them, the best one first."""
        cdef Py_ssize_t i, ties = self.max_active
        cdef Path* paths = self.arrived.items
        self.limit, self.width = self.best + self.beam, self.beam
        if self.arrived.size > self.max_active:
            self.costs.resize(self.arrived.size)
            for i in range(self.arrived.size):
                self.costs[i] = paths[i].cost
            nth_element(self.costs.begin(), self.costs.begin() + self.max_active - 1, self.costs.end())
            if self.costs[self.max_active - 1] < self.limit:
                self.limit = self.costs[self.max_active - 1]
                # The next frame need not admit much more than this one could keep.
                self.width = min(self.beam, self.limit - self.best + self.beam / 16)
            for i in range(self.max_active):
                ties -= self.costs[i] < self.limit
        self.active.clear()
        for i in range(self.arrived.size):
            if paths[i].cost < self.limit or (paths[i].cost == self.limit and ties > 0):
                ties -= paths[i].cost == self.limit
                self.active.push_back(paths[i])
                if paths[i].cost < self.active[0].cost:
                    self.active[self.active.size() - 1], self.active[0] = self.active[0], paths[i]
        return 0

    cdef int collect_traces(self) except -1 nogil:
        cdef vector[int32_t] traces
        cdef size_t i
        for i in range(self.active.size()):
            traces.push_back(self.active[i].trace)
        self.traces.keep_only(&traces)
        for i in range(self.active.size()):
            self.active[i].trace = traces[i]
        return 0

    cdef int collect_lm_states(self) except -1 nogil:
        cdef vector[int32_t] states
        cdef size_t i
        for i in range(self.active.size()):
            states.push_back(self.active[i].lm_state)
        self.lm.keep_only(&states)
        for i in range(self.active.size()):
            self.active[i].lm_state = states[i]
        return 0

    def read(self, Scorer scorer):
        """Reads the scorer's frames, and returns how many paths were alive after each."""
        result = np.zeros(scorer.frames, np.int32)
        cdef int32_t[::1] alive = result
        cdef const float* row
        cdef Py_ssize_t t, i
        with nogil:
            for t in range(0 if self.stuck else scorer.frames):
                row = scorer.row(t)
                if self.peak_columns:
                    self.peaks.push_back(best_score(scorer, row, min(self.peak_columns, scorer.columns)))
                    row = scorer.with_extra(row, self.peaks.back())
                clear(&self.junctions)
                if self.token_beam == INFINITY or self.draw_shortlist(row, scorer.columns):
                    self.leave_arcs(self.limit)
                clear(&self.arrived)
                self.best = INFINITY
                self.move_within_arcs(scorer, row)
                for i in range(self.junctions.size):
                    if i + AHEAD < self.junctions.size and self.arcs.shape[0]:
                        prefetch(&self.arcs[0] + self.first[self.junctions.items[i + AHEAD].state, 0])
                    self.enter_arcs(&self.junctions.items[i], scorer, row)
                if self.arrived.size == 0:
                    self.stuck = True
                    break
                self.prune()
                alive[t] = self.active.size()
                self.frame += 1
                if self.traces.items.size() > 2 * self.traces.kept + 65536:
                    self.collect_traces()
                if self.lm is not None and self.lm.is_crowded():
                    self.collect_lm_states()
        return result

    def complete_paths(self):
        """The paths that can end here, with their final costs added."""
        cdef Path path
        paths = []
        clear(&self.junctions)
        self.leave_arcs(INFINITY)
        for i in range(0 if self.stuck else self.junctions.size):
            if self.finals[self.junctions.items[i].state] < INFINITY:
                path = self.ended(self.junctions.items[i], True)
                if path.cost < INFINITY:
                    paths.append(path)
        return paths

    def best_partial_path(self):
        return self.ended(self.active[0], False)

    def peak_scores(self):
        return np.array(<float[:self.peaks.size()]>self.peaks.data() if self.peaks.size() else [], np.float64)


cdef inline float score(Scorer scorer, const float* row, int32_t column) noexcept nogil:
    return scorer.compute(column) if isnan(row[column]) else row[column]


cdef inline float best_score(Scorer scorer, const float* row, int32_t columns) noexcept nogil:
    cdef float best = -INFINITY
    cdef int32_t column
    for column in range(columns):
        best = max(best, score(scorer, row, column))
    return best
