import gzip
import io
import lzma
import pickle
import tarfile
import zipfile

import pytest
from helpers import stream

import lmtools
from lmtools.files.kinds import kind_of


def tar(layout):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz", format=layout) as archive:
        archive.addfile(tarfile.TarInfo("text"))
    return file.getvalue()


def zipped(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, "a b")
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (tar(tarfile.GNU_FORMAT), "tar archive"),
        (tar(tarfile.PAX_FORMAT), "tar archive"),
        (b"7z\xbc\xaf\x27\x1c\0\4", "7z"),
        (b"Rar!\x1a\7\1\0", "RAR"),
        (lzma.compress(b"a b\n", lzma.FORMAT_ALONE), "LZMA"),
        (gzip.compress(gzip.compress(b"a b\n")), "twice"),
        (zipped("text"), "zip archive"),
        (zipped("logits/data.pkl"), "PyTorch"),
        (pickle.dumps(["a", "b"]), "pickle"),
        (b"FORM\0\0\0\x20AIFFCOMM", "audio"),
        (b"\xff\xfb\x90\0", "audio"),
        (b"\0\0\0\x18ftypmp42", "MP4"),
        (b"\x1a\x45\xdf\xa3\0", "WebM"),
        (b"%PDF-1.7\n", "PDF"),
        (b"\x89PNG\r\n\x1a\n\0", "image"),
        (b"PAR1\x15\4\0", "Parquet"),
        (b'\x40\0\0\0\0\0\0\0{"a"', "safetensors"),
        (b"\n\x0e\n\5<unk>\x15\0\0\0\0\x18\2", "SentencePiece"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_binary_files_are_named(content, name):
    with pytest.raises(lmtools.InputError, match=f"this is .*{name}"):
        lmtools.count(stream(content))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1"])
@pytest.mark.parametrize(
    "text", ["FORM a line", "MAC and cheese", "riff raff", "%PDF-1.4 is old", "the ftyp box", "II"]
)
def test_text_is_not_taken_for_one(text, encoding):
    assert kind_of(f"{text}\n".encode(encoding)) is None


@pytest.mark.parametrize("encoding", ["cp1251", "cp1252", "koi8-r"])
def test_no_two_letters_of_a_code_page_make_a_binary(encoding):
    letters = [bytes([code]) for code in range(0xC0, 256) if bytes([code]).decode(encoding).isalpha()]
    assert not [start for a in letters[-4:] for b in letters if kind_of(start := a + b + b"no text\n")]
