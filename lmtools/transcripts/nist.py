"""NIST's transcripts with times: STM, a line for each segment, and CTM, a line for each word."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from lmtools.errors import InputError, examples, log
from lmtools.files.text import split_fields
from lmtools.transcripts.markup import CLOSE, NOTHING, OPEN, OR, Mark, timed_words
from lmtools.transcripts.transcript import Interval, Segment, Transcript, WordsById, line_of
from lmtools.transcripts.transcript_file import TranscriptFile

Channel = tuple[str, str]  # a recording, and one of its channels

_TIME = r"(-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_STM = re.compile(rf"(\S+)\s+(\S+)\s+(\S+)\s+{_TIME}\s+{_TIME}(?:\s+<\S*>)?(\s.*)?", re.ASCII)
# After the word may come a confidence, and after that a type and a speaker.
_CTM = re.compile(rf"(\S+)\s+(\S+)\s+{_TIME}\s+{_TIME}\s+(\S+)(?:\s+(?:{_TIME}|NA)(?:\s+\S+){{0,2}})?", re.ASCII)
_CTM_MARKS = {"<ALT_BEGIN>": OPEN, "<ALT>": OR, "<ALT_END>": CLOSE}
_IGNORED = re.compile("IGNORE_?TIME_?SEGMENT_?IN_?SCORING", re.IGNORECASE)


def timed_layout(file: TranscriptFile, likely: bool = False) -> str | None:
    """The layout that most lines fit, stm or ctm. Unless one is `likely`, `u1 4 0 7 2` is an utterance of digits."""
    sample = [line for _, line in file.content[:1000] if _ctm_mark(line) is None]
    stm, ctm = ([match for line in sample if (match := layout.fullmatch(line))] for layout in (_STM, _CTM))
    is_ctm = len(ctm) > len(stm) or (len(ctm) == len(stm) and any("." in match[3] for match in ctm))
    matches, times = (ctm, (3, 4)) if is_ctm else (stm, (4, 5))
    has_fractions = any("." in match[group] for match in matches for group in times)
    recording_repeats = len({match[1] for match in matches if not match[1].isdigit()}) in range(1, len(matches))
    if 2 * len(matches) > len(sample) and (likely or has_fractions or recording_repeats):
        return "ctm" if is_ctm else "stm"
    return None


def _ctm_mark(line: str) -> str | None:
    fields = split_fields(line) if "<" in line else []
    return _CTM_MARKS.get(fields[4].upper()) if len(fields) > 4 else None


def read_stm(file: TranscriptFile) -> list[Transcript]:
    """One for each segment, in the order of time within each channel. One that is not scored has no line."""
    segments: list[Transcript] = []
    seen: Counter[str] = Counter()
    for number, line in file.content:
        if not (match := _STM.fullmatch(line)):
            raise InputError(
                f"{file.name}:{number}: expected STM's `recording channel speaker start end [<labels>] word…`"
            )
        start, end = float(match[4]), float(match[5])
        if not start <= end < 1e30:
            raise InputError(f"{file.name}:{number}: a segment cannot run from {match[4]} to {match[5]}")
        key = "-".join(match.group(1, 2, 4, 5))
        seen[key] += 1  # two speakers may share their times
        key += f"-{seen[key]}" * (seen[key] > 1)
        said = [] if _IGNORED.search(match[6] or "") else [Interval(match[6] or "", start, end)]
        segments.append(Transcript(key, said, f"{file.name}:{number}", Segment(match[1], start, end), match[2]))
    return [each for some in by_channel(segments).values() for each in sorted(some, key=lambda each: _times(each)[0])]


def scored_segments(file: TranscriptFile) -> list[Transcript]:
    return [segment for segment in file.once(read_stm) if segment.lines]


def read_ctm(file: TranscriptFile) -> list[Transcript]:
    """One for each channel, with one line. A group of alternatives is one word, whose parts are its marks and words."""
    channels = defaultdict[Channel, list[Interval]](list)
    group: list[Interval] = []
    depth = 0
    for number, line in file.content:
        if mark := "<" in line and _ctm_mark(line):
            if not depth and mark != OPEN:
                raise InputError(f"{file.name}:{number}: this mark has no <ALT_BEGIN> before it")
            depth += (mark == OPEN) - (mark == CLOSE)
            if mark != OPEN and group[-1].text in (OPEN, OR) and isinstance(group[-1].text, Mark):
                group.append(Interval(NOTHING))  # unlike in trn, sclite takes an empty branch for one
            group.append(Interval(mark))
            if not depth:
                recording, channel = split_fields(line)[:2]
                if timed := [each for each in group if each.is_timed]:
                    channels[recording, channel].append(_of_group(group, timed))
                group = []
        elif match := _CTM.fullmatch(line):
            recording, channel, start, duration, word, confidence = match.groups()
            word, start = NOTHING if word == "@" else word, float(start)
            score = float(confidence) if confidence else None
            said = Interval(word, start, start + float(duration), score, (), f"{word} ")
            (group if depth else channels[recording, channel]).append(said)
        else:
            raise InputError(
                f"{file.name}:{number}: expected CTM's `recording channel start duration word [confidence]`"
            )
    if depth:
        raise InputError(f"{file.name}:{file.content[-1][0]}: the file ends without <ALT_END>")
    in_order = ((key, sorted(words, key=lambda word: word.start)) for key, words in channels.items())
    return recordings(Transcript("", [line_of(words)], file.name, Segment(key[0]), key[1]) for key, words in in_order)


def _of_group(group: list[Interval], timed: list[Interval]) -> Interval:
    """Its middle is the last of its words' middles, as sclite has it."""
    start, text = min(each.start for each in timed), " ".join(each.text for each in group)
    return Interval(text, start, 2 * max(map(_middle, timed)) - start, parts=group, written=f"{text} ")


def _middle(word: Interval) -> float:
    return word.start + round(word.end - word.start, 9) / 2  # from the duration as CTM has it


def _times(transcript: Transcript) -> tuple[float, float]:
    assert transcript.segment
    return transcript.segment.start, transcript.segment.end


def by_channel(transcripts: Iterable[Transcript]) -> dict[Channel, list[Transcript]]:
    channels: dict[Channel, list[Transcript]] = {}
    for each in transcripts:
        channels.setdefault((each.segment.recording if each.segment else each.id, each.channel), []).append(each)
    return channels


def by_recording(
    transcripts: Iterable[Transcript], others: Iterable[Iterable[Transcript]] = ()
) -> dict[str, list[Transcript]]:
    """A recording is an utterance. If it has several channels, here or in another file, each is `recording-channel`."""
    channels, sizes = by_channel(transcripts), Counter[str]()
    for each in (channels, *map(by_channel, others)):
        sizes |= Counter(recording for recording, _ in each)
    return {"-".join(key) if sizes[key[0]] > 1 else key[0]: some for key, some in channels.items()}


def recordings(transcripts: Iterable[Transcript], others: Iterable[Iterable[Transcript]] = ()) -> list[Transcript]:
    """One for each of those `by_recording`, with all its lines."""
    found = by_recording(transcripts, others).items()
    return [some[0]._replace(id=key, lines=[line for each in some for line in each.lines]) for key, some in found]


def without_ignored(transcripts: Iterable[Transcript], reference: Iterable[Transcript]) -> Iterator[Transcript]:
    """Without the words, or else the lines, whose middle lies in a segment that the reference does not score."""
    ignored = by_channel(each for each in reference if not each.lines)
    for key, some in by_channel(transcripts).items():
        spans = list(map(_times, ignored.get(key, ())))
        for each in some:
            kept = [part for part in each.words or each.lines if not any(a <= _middle(part) < b for a, b in spans)]
            yield each._replace(lines=[line_of(kept)] if each.words else kept)


def cut(segments: Sequence[Transcript], words: Sequence[Interval]) -> WordsById:
    """As in sclite, a segment takes all the words whose middle comes before its end, and the last takes the rest."""
    result, taken = {}, 0
    for segment in segments:
        first, end = taken, float(np.float32(_times(segment)[1]))  # sclite's rounding decides a word on the border
        while taken < len(words) and (_middle(words[taken]) < end or segment is segments[-1]):
            taken += 1
        if segment.lines:
            result[segment.id] = timed_words(words[first:taken])
    return result


def by_segment(reference: Iterable[Transcript], hypothesis: Iterable[Transcript], skip_silent: bool) -> WordsById:
    """CTM cannot say that nothing was recognized, so a channel without lines counts as that."""
    expected, given = by_channel(reference), by_channel(hypothesis)
    spellings = {(recording.casefold(), channel.casefold()): (recording, channel) for recording, channel in expected}
    found: dict[Channel, list[Interval]] = {}
    for key, (transcript,) in given.items():
        spelled = spellings.get((key[0].casefold(), key[1].casefold()), key)
        found[key if key in expected or spelled in given or spelled in found else spelled] = transcript.words
    result: WordsById = {f"{key[0]} (channel {key[1]})": [] for key in found if key not in expected}
    silent = [f"{key[0]} (channel {key[1]})" for key in expected if key not in found]
    if silent and not skip_silent:
        log.warning(f"no words for {examples(silent)}; scored as empty")
    for key, segments in expected.items():
        if key in found or not skip_silent:
            result.update(cut(segments, found.get(key, [])))
    return result
