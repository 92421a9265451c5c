import bz2
import codecs
import gzip
import lzma

import pytest
from helpers import LEXICON, TEXT, estimate, refusal, sh, stream, write, written
from xopen import xopen

import lmtools
from fst.acoustics.token_tables import read_token_table
from fst.acoustics.utterances import InputOptions, in_script
from fst.machines.symbols import read_symbols
from fst.networks.lexicon import read_lexicon
from lmtools.files.inputs import open_bytes
from lmtools.ngrams.vocabulary import read_word_list

ACCENTED = TEXT + "un café crème\n"


def zstd(data):
    with xopen("packed.zst", "wb") as file:
        file.write(data)
    with open("packed.zst", "rb") as file:
        return file.read()


def script(path):
    with open_bytes(path) as file:
        return [(each.id, each.load()) for each in in_script(file, "an scp file", InputOptions(), str)]


READERS = {
    "text": (lambda: ACCENTED, lambda path: written(lmtools.count(path))),
    "counts": (
        lambda: written(lmtools.count(stream(ACCENTED))).decode(),
        lambda path: written(lmtools.read_counts(path)),
    ),
    "arpa": (lambda: written(estimate(ACCENTED)).decode(), lambda path: written(lmtools.read_arpa(path))),
    "lexicon": (lambda: LEXICON + "café K AE F EY\n", read_lexicon),
    "symbols": (lambda: "<eps> 0\ncafé 1\n", read_symbols),
    "transcripts": (lambda: "u1 un café\nu2\n", lmtools.read_transcripts),
    "scp": (lambda: "u1 /café.wav\nu2 /b.wav\n", script),
    "tokens": (lambda: "<blk> 0\né 1\n", read_token_table),
    "token list": (lambda: "<blk>\né\n", read_token_table),
    "words": (lambda: "a\ncafé\n", read_word_list),
}
VARIANTS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last newline": lambda text: text.rstrip("\n"),
    "empty lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "trailing blanks": lambda text: text.replace("\n", " \t\n"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "blanks": lambda text: text.replace("\t", " "),
    "gzip": lambda text: gzip.compress(text[:5].encode()) + gzip.compress(text[5:].encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
    "zstd": lambda text: zstd(text.encode()),
}


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("block_bytes", [7, 1 << 20])
def test_variants_read_as_the_clean_file(reader, block_bytes, monkeypatch):
    sample, read = READERS[reader]
    text = sample()
    expected = read(write("clean", text))
    monkeypatch.setattr("lmtools.files.text.BLOCK_BYTES", block_bytes)
    for name, change in VARIANTS.items():
        assert read(write("dés ordre.gz", change(text))) == expected, name


@pytest.mark.parametrize(("encoding", "line"), [("latin-1", "café"), ("gb18030", "你好 世界"), ("utf-16-le", "é")])
def test_other_encodings_are_refused_or_named(encoding, line):
    write("text", f"a\nb\n{line}\n".encode(encoding)), write("clean", f"a\nb\n{line}\n")
    message = refusal("count text")
    assert "--encoding" in message
    assert ("text:1:" if "16" in encoding else "text:3:") in message
    assert sh(f"LC_ALL=C count text --encoding {encoding}") == sh("count clean")
    # The model is UTF-8 although the text is not.
    assert sh(f"estimate clean | perplexity - text --encoding {encoding}") == sh("estimate clean | perplexity - clean")


def test_a_fault_in_a_later_block_has_its_line():
    write("text", b"some words here\r\n" * 200_000 + b"\x81\n")
    assert "text:200001:" in refusal("count text")
    assert "text:200001:" in refusal("count text --encoding gb18030")


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd])
def test_truncated_archives_are_errors(pack):
    assert "truncated" in refusal(f"count {write('text', pack(TEXT.encode() * 50)[:-6])}")


@pytest.mark.parametrize(
    ("command", "content", "message"),
    [
        ("count", written(estimate(TEXT)), "an ARPA model, not plain text"),
        ("score in", written(estimate(TEXT)), "an ARPA model, not a transcript"),
        ("count", written(lmtools.count(stream(TEXT))), "a count file"),
        ("count", b"mmap lm http://kheafield.com/code format version 5\n\0", "KenLM binary"),
        ("count", b"Trie Language Model\x03\0\0", "Sphinx binary"),
        ("check-arpa", b"qARPA 2 256 256\n\n\\data\\\nngram 1=3\n", "qARPA"),
        ("arpa2fst", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("optimize-net", TEXT.encode(), "in:1: this is not an FST"),
        ("optimize-net", written(estimate(TEXT)), "arpa2fst"),
        ("check-arpa", b"x" * (17 << 20), "in:1: the line is longer"),
        *(
            (name, b"", "empty")
            for name in ("count", "discount", "build-arpa", "arpa2fst", "optimize-net", "report", "score in")
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_wrong_kind_of_file(command, content, message):
    assert message in refusal(f"{command} {write('in', content)}")


def test_a_missing_file():
    assert refusal("count nonesuch") == "count: nonesuch: No such file or directory\n"


@pytest.mark.parametrize("command", ["count", "predict lm"])
def test_a_closed_stdin_is_named(command):
    assert "stdin: it is closed" in refusal(f"echo a b | estimate -o lm && {command} <&-")
