"""Small networks, and answers about them that come from OpenFst and not from the product."""

import math
import random
import string

import numpy as np
from helpers import estimate, pynini, random_text, stream

import fst
from fst.networks.network import machine_of

TOKENS = ["p", "<blk>", "q", "r", "SIL"]
LETTERS = ["<pad>", "<unk>", "|", *string.ascii_lowercase]
# Homophones, a prefix, a variant and a word that is pronounced as silence.
LEXICON = "a p\nb p q\nc p q\nd q r r\nd r\ne r p q\nf SIL\n"


def linear(seed=0, order=2, method="witten-bell", lexicon=LEXICON, words="abcdef", **options):
    grammar = fst.arpa_to_fst(estimate(random_text(seed, 12, words, 4), order, method))
    return fst.compose_lexicon(stream(lexicon), grammar, **options)


def random_scores(seed, frames, columns):
    logits = np.random.default_rng(seed).normal(0, 2, (frames, columns))
    return (logits - np.log(np.exp(logits).sum(axis=1, keepdims=True))).astype(np.float32)


def spelled(tokens, table=TOKENS):
    """Scores that say one token in each frame."""
    scores = np.full((len(tokens), len(table)), -30, np.float32)
    scores[range(len(tokens)), [table.index(token) for token in tokens]] = 0
    return scores


def said(tokens, table=LETTERS, doubts=()):
    """Each token and a blank. A doubt (place, token, nats) makes that token so much less likely there."""
    scores = spelled([each for token in tokens for each in (token, table[0])], table)
    for place, token, nats in doubts:
        scores[2 * place, table.index(token)] = -nats
    return scores - np.log(np.exp(scores).sum(axis=1, keepdims=True))


def random_lexicon(seed, phones):
    rng = random.Random(seed)
    return "".join(f"{word} {' '.join(rng.choices(phones, k=rng.randint(1, 3)))}\n" for word in "abcdefa")


def arcs_of(machine):
    """(source, input symbol or None, output label, weight, target), without disambiguation symbols."""
    for state in machine.states():
        for arc in machine.arcs(state):
            name = machine.input_symbols().find(arc.ilabel)
            yield (
                state,
                None if not arc.ilabel or name[0] == "#" else name,
                arc.olabel,
                float(arc.weight),
                arc.nextstate,
            )


def build(start, arcs, finals):
    """From arcs (source, input, output, weight, target) between states with any names."""
    result, ids = pynini.Fst(), {}

    def state(name):
        if name not in ids:
            ids[name] = result.add_state()
        return ids[name]

    result.set_start(state(start))
    for source, ilabel, olabel, weight, target in arcs:
        result.add_arc(state(source), pynini.Arc(ilabel, olabel, weight, state(target)))
    for name, weight in finals:
        result.set_final(state(name), weight)
    return result


def finals_of(machine, scale=1):
    return [(s, scale * float(machine.final(s))) for s in machine.states() if float(machine.final(s)) < math.inf]


def trellis(scores, gamma):
    arcs = [
        (t, c + 1, c + 1, -gamma * float(s), t + 1)
        for t, row in enumerate(scores)
        for c, s in enumerate(row)
        if s > -math.inf
    ]
    return build(0, arcs, [(len(scores), 0)])


def over_columns(network, tokens, alpha=1, penalty=0):
    machine = network.to_pynini()
    arcs = [
        (s, tokens.index(name.split("_")[0]) + 1 if name else 0, word, alpha * weight + penalty * bool(word), t)
        for s, name, word, weight, t in arcs_of(machine)
    ]
    return build(machine.start(), arcs, finals_of(machine, alpha))


def ctc_topology(size, blank):
    arcs = [(last, c + 1, 0 if c in (last, blank) else c + 1, 0, c) for last in range(size) for c in range(size)]
    return build(blank, arcs, [(state, 0) for state in range(size)])


def best_sentences(lattice, network, n=1):
    """The n cheapest distinct word sequences, as (cost, text)."""
    words = pynini.project(lattice, "output").rmepsilon()
    paths = pynini.shortestpath(words, nshortest=n, unique=True, delta=1e-6)
    if not paths.num_states():
        return []
    table = pynini.SymbolTable()
    for label, name in machine_of(network).outputs.names.items():
        table.add_symbol(name, label)
    return sorted((float(weight), text) for _, text, weight in paths.paths(table, table).items())


def transcribe(network, symbols, n=1):
    """What a network makes of a string of phones."""
    scores = np.where(spelled(symbols) == 0, 0, -np.inf)
    return best_sentences(trellis(scores, 1) @ over_columns(network, TOKENS), network, n)
