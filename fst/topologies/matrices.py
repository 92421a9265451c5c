"""The topologies that read a matrix of scores: CTC tokens, Kaldi's transition ids, and plain columns."""

import numpy as np

from fst.acoustics.ctc_columns import CtcColumns, CtcScores
from fst.acoustics.score_kinds import KINDS, as_logs, checked_matrix, tell_kind
from fst.acoustics.token_tables import Tokens, tokens_of
from fst.kaldi.transition_model import read_transition_model
from fst.kaldi.word_positions import read_word_positions
from fst.kernels.scorers import Scorer
from fst.machines.machine import Machine
from fst.machines.phone_names import split_position
from fst.machines.symbols import PHONES, TRIPHONES, Symbols, is_disambiguation
from fst.networks.boundaries import find_boundaries, used_units
from fst.search.confidence import Calibration
from fst.search.settings import Settings
from fst.search.topology import Reader
from fst.search.units import Units
from fst.topologies.released import PublicTopology
from lmtools.base.arrays import Array
from lmtools.errors import OptionError, examples, log
from lmtools.files.inputs import Source


class _MatrixTopology(PublicTopology):
    def __init__(self, scores: str, columns: int | None, what: str) -> None:
        if scores not in KINDS:
            raise OptionError(f"the kind of scores is one of {', '.join(KINDS)}, not '{scores}'")
        self._kind, self._columns, self._what = scores, columns, what

    def reader(self, inputs: Symbols | None, units: Units) -> Reader:
        kind = self._kind

        def read(frames: Array, remember: bool) -> Scorer:
            nonlocal kind
            matrix = checked_matrix(frames, self._columns or units.columns, bool(self._columns), self._what)
            if kind == "auto" and len(matrix):
                kind = tell_kind(matrix, "log")
            return Scorer(as_logs(matrix, kind))

        return read


class Ctc(_MatrixTopology):
    """An arc is a CTC token. `tokens` is a list, a dict of ids or a file; `blank` a token or its column.

    `scores` is "log", "prob", "logits", or "auto" to tell them apart. `boundary` is the token between words, if the
    table does not tell.
    """

    table: CtcColumns
    defaults = Settings(
        alpha=1,
        gamma=1,
        beam=18,
        max_active=10_000,
        frame_shift=0.02,
        auto_alpha=False,
        calibration=Calibration(-0.8, 0.55, certainty=0.35),
        grammar_calibration=Calibration(-0.5, 0.07, fit=0.6),
    )

    def __init__(
        self, tokens: Tokens, blank: str | int | None = None, scores: str = "auto", boundary: str | None = None
    ) -> None:
        self.table = CtcColumns(tokens_of(tokens), blank, boundary)
        super().__init__(scores, len(self.table.tokens), "tokens")

    def reader(self, inputs: Symbols | None, units: Units) -> Reader:
        scores = CtcScores(self.table, self._kind)
        return lambda frames, remember: Scorer(scores.read(frames))

    def units(self, machine: Machine) -> Units:
        names = used_units(machine)
        tokens, blank = self.table.tokens, self.table.blank
        known = {token: column for column, token in enumerate(tokens)}
        columns = np.array([known.get(name, known.get(split_position(name)[0], -1)) for name in names.values()], int)
        if unknown := [name for name, column in zip(names.values(), columns, strict=True) if column < 0]:
            raise machine.error(f"the token table has no {examples(unknown)}; use a lexicon in the model's tokens")
        if blank in columns:
            raise machine.error(f"it reads the blank, {tokens[blank]}; for a frame-level graph, drop --ctc")
        labels, size = np.array(list(names), int), machine.input_table().end
        texts = {label: self.table.meanings[column].text for label, column in zip(names, columns, strict=True)}
        boundaries = find_boundaries(machine, texts)
        return Units.of_tokens(size, labels, columns, ~boundaries.is_silence[labels], blank, boundaries.begins)


class Frames(_MatrixTopology):
    """An arc is one frame, and its label minus one is the column, as in icefall's HLG."""

    defaults = Settings(alpha=1, gamma=1, beam=16, max_active=10_000, frame_shift=0.01)

    def __init__(self, scores: str = "auto") -> None:
        super().__init__(scores, None, "input labels")

    def units(self, machine: Machine) -> Units:
        columns = np.arange(machine.arcs["ilabel"].max(initial=0) + 1) - 1
        if machine.inputs and machine.inputs.title in (PHONES, TRIPHONES):
            log.warning(
                f"{machine.name}: its arcs are phones, but each will read one frame; is --ctc or --hmm missing?"
            )
        if machine.inputs:
            columns[
                [label for label in machine.used_labels("ilabel") if is_disambiguation(machine.inputs.names[label])]
            ] = -1
        return Units.of_single_frames(columns, np.zeros(len(columns), bool), None)


class Kaldi(_MatrixTopology):
    """An arc is one frame of an HCLG, and its label a transition id of `model`, a final.mdl.

    With `phones`, a phones.txt or word_boundary.int, word times come from the phones' positions, and leave out silence.
    """

    def __init__(self, model: Source, phones: Source | None = None, scores: str = "auto") -> None:
        self._model = read_transition_model(model)
        self._positions = None if phones is None else read_word_positions(phones, self._model)
        gamma, frame_shift = (1.0, 0.03) if self._model.is_chain else (0.1, 0.01)
        self.defaults = Settings(alpha=1, gamma=gamma, beam=16, max_active=7000, frame_shift=frame_shift)
        super().__init__(scores, int(self._model.pdfs.max()) + 1, "pdfs")

    def units(self, machine: Machine) -> Units:
        model, ilabels = self._model, machine.arcs["ilabel"]
        if ilabels.max(initial=0) >= len(model.pdfs):
            raise machine.error(
                f"it has the label {ilabels.max()}, but the model only {len(model.pdfs) - 1} transition ids"
            )
        if machine.inputs and machine.inputs.title in (PHONES, TRIPHONES):
            raise machine.error("its arcs are phones, not transition ids; compose-context --kaldi makes an HCLG of it")
        is_loop, should_loop = machine.arcs["target"] == machine.sources(), model.is_loop[ilabels]
        is_misplaced = should_loop & ~is_loop
        if is_misplaced.any():  # a loop that is unrolled follows an arc of its own state of the HMM
            owners, size = model.owners[ilabels].astype(np.int64), machine.states
            is_misplaced &= ~np.isin(owners * size + machine.sources(), owners * size + machine.arcs["target"])
        if 2 * np.count_nonzero(is_misplaced) > np.count_nonzero(should_loop):
            raise machine.error(
                f"this is no HCLG of {model.name}: most transition ids of self-loops are on other arcs; "
                "if its arcs are phones, compose-context --kaldi makes one"
            )
        if not is_loop[ilabels > 0].any():
            log.warning(f"{machine.name}: it has no self-loops, so it does not look like an HCLG")
        begins, is_silence = self._positions or (None, np.zeros(len(model.pdfs), bool))
        return Units.of_single_frames(
            np.r_[-1, model.pdfs[1:]], is_silence, None if begins is None else begins[ilabels]
        )
