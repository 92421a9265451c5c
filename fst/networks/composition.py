"""The linear network L∘G, and the word loop."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from fst.machines.files import single
from fst.machines.machine import Machine
from fst.machines.symbols import BACKOFF_SYMBOL, GRAMMAR, NOT_WORDS, VOSK, WORD_LOOP, Symbols
from fst.networks.chains import compose_chains
from fst.networks.lexicon_sources import Lexicon
from fst.networks.minimization import minimize
from lmtools.base.arrays import offsets
from lmtools.errors import InputError, examples, log
from lmtools.files.outputs import Target
from lmtools.ngrams.vocabulary import BOS, EOS, UNK
from lmtools.text.keys import SENTENCE_PUNCTUATION

_LEAST_COVERAGE = 0.05


def word_loop(lexicon: Lexicon, words: Symbols | None) -> Machine:
    """Any sequence of words, without LM costs."""
    lexicon = lexicon.with_guesses(words.labels) if words else lexicon
    words = (words or lexicon.own_table()).titled(WORD_LOOP)
    machine = lexicon.transducer_for(words, backoff=False)
    return machine.labelled(machine.inputs, words)


def for_grammars(lexicon: Lexicon, grammars: Iterable[Machine]) -> Lexicon:
    """The words of a grammar that someone wrote are matched as `align` matches them, and a model's as they are."""
    tables = [table for each in grammars if (table := each.outputs or each.inputs)]
    words = dict.fromkeys(word for table in tables for word in table.labels if word not in NOT_WORDS)
    if lexicon.transducer or all(table.title in (GRAMMAR, VOSK) for table in tables):
        return lexicon.with_guesses(words)
    return lexicon.with_written_words(words)


def compose_with_grammar(lexicon: Lexicon, grammar: Machine, jobs: int | None = None) -> Machine:
    return linear_network(*operands(lexicon, grammar), jobs)


def operands(lexicon: Lexicon, grammar: Machine) -> tuple[Machine, Machine]:
    """L and G, checked against each other."""
    grammar = with_backoff_symbol(grammar)
    words = grammar.output_table()
    report_coverage(
        grammar, lexicon.words([word for word in words.labels if word not in (*NOT_WORDS, UNK)]), lexicon.name
    )
    transducer = lexicon.transducer_for(words, backoff=True)
    theirs = transducer.output_table().names
    if any(words.names.get(label, theirs[label]) != theirs[label] for label in transducer.used_labels("olabel")):
        raise grammar.error(f"it numbers its words otherwise than {lexicon.name}; use arpa2fst --words")
    return replace(transducer, name=lexicon.name), grammar


def linear_network(transducer: Machine, grammar: Machine, jobs: int | None = None) -> Machine:
    # A word's pronunciations often end alike. Sharing those ends here spares G's many copies of them.
    network = compose_chains(minimize(transducer, jobs), grammar, jobs)
    if not network.used_labels("olabel"):
        raise grammar.error(f"the result is empty: no sentence has only words that {transducer.name} can pronounce")
    return network


def write_for_kaldi(
    lexicon: Lexicon, network: Machine, words: Target | None, phones: Target | None, transducer: Target | None
) -> None:
    """Writes those of words.txt, phones.txt and L_disambig.fst that have a target."""
    machine = lexicon.transducer_for(network.output_table().extended([BACKOFF_SYMBOL]), backoff=True)
    if words:
        machine.output_table().write(words)
    if phones:
        machine.input_table().write(phones)
    if transducer:
        single(machine.labelled(None, None)).write(transducer)


def with_backoff_symbol(grammar: Machine) -> Machine:
    """G with #0 for its ε and <s> arcs, and final weights for its </s> arcs. Then L∘G can be determinized."""
    table = (grammar.outputs or grammar.inputs or grammar.output_table()).extended([BACKOFF_SYMBOL]).titled(GRAMMAR)
    arcs, finals, first = grammar.arcs, grammar.finals.copy(), grammar.first  # arcs are copied only to be changed
    if grammar.inputs and grammar.inputs.names != table.names:
        table = table.extended(grammar.inputs.names.values())
        labels = np.zeros(grammar.inputs.end, np.int32)
        labels[list(grammar.inputs.names)] = [table.labels[name] for name in grammar.inputs.names.values()]
        arcs = arcs.copy()
        arcs["ilabel"] = labels[arcs["ilabel"]]
    bos, eos, backoff = (table.labels.get(word, -1) for word in (BOS, EOS, BACKOFF_SYMBOL))
    ends = arcs["ilabel"] == eos
    ends[ends] = finals[arcs["target"][ends]] < np.inf
    if ends.any():
        sources = grammar.sources()
        np.minimum.at(finals, sources[ends], arcs["weight"][ends] + finals[arcs["target"][ends]])
        arcs, first = arcs[~ends], offsets(np.bincount(sources[~ends], minlength=grammar.states))
    is_ours = grammar.outputs is not None and grammar.outputs.title == GRAMMAR
    # An arc that writes nothing backs off, whatever symbol `arpa2fst --backoff-symbol` gave it.
    disambiguation = [label for name, label in table.labels.items() if is_ours or name.startswith("#")]
    silent = arcs["olabel"] == 0
    silent[silent] = np.isin(arcs["ilabel"][silent], [label for label in disambiguation if label != backoff])
    silent |= np.isin(arcs["ilabel"], [0, bos, eos], kind="sort")
    unwritten = np.isin(arcs["olabel"], [bos, eos, backoff], kind="sort")
    if silent.any() or unwritten.any():
        arcs = arcs.copy()
        arcs["ilabel"][silent], arcs["olabel"][unwritten] = backoff, 0
    return replace(grammar, arcs=arcs, finals=finals, first=first, inputs=table, outputs=table)


def report_coverage(grammar: Machine, known: Collection[str], name: str) -> None:
    names = grammar.output_table().names
    shares = dict.fromkeys((names[label] for label in grammar.used_labels("ilabel")), 0.0)
    # The state with the most arcs is the empty history, whose arcs are the unigrams.
    unigrams = grammar.arcs_of(int(np.diff(grammar.first).argmax()))
    weights = np.exp(-np.clip(unigrams["weight"].astype(np.float64), -700, 700))
    shares.update(zip((names[label] for label in unigrams["ilabel"].tolist()), weights.tolist(), strict=True))
    for word in (*NOT_WORDS, UNK):
        shares.pop(word, None)
    report_missing(shares, known, name)


def report_missing(shares: dict[str, float], known: Collection[str], name: str) -> None:
    """Says which of the LM's words, given with their probabilities, have no pronunciation."""
    missing = sorted((word for word in shares if word not in known), key=lambda word: -shares[word])
    if not missing:
        return
    total = sum(shares.values()) or 1
    lost, matched = sum(shares[word] for word in missing) / total, len(shares) - len(missing)
    message = (
        f"{name}: {len(missing)} of the LM's {len(shares)} words have no pronunciation, "
        f"{lost:.1%} of its unigram probability: {examples(missing)}"
    )
    folded = {word.casefold() for word in known}
    is_case = sum(word.casefold() in folded for word in missing) > matched
    if is_case:
        message += "; they differ in letter case, so convert the text or the lexicon to the other's case"
    elif 2 * sum(word[-1] in SENTENCE_PUNCTUATION for word in missing[:20]) > len(missing[:20]):
        message += "; its text has punctuation, which `normalize-text` takes out"
    elif 2 * sum(any(map(str.isdigit, word)) for word in missing[:20]) > len(missing[:20]):
        message += "; to recognize numbers, write them as words in its text"
    if matched < _LEAST_COVERAGE * len(shares) and (is_case or lost > 1 - 2 * _LEAST_COVERAGE):
        raise InputError(message if is_case else f"{message}; is it the right lexicon?")
    log.warning(message)
