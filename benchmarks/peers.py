"""The peers that are libraries, as programs: python -m benchmarks.peers NAME ARGUMENT…"""

import sys
from pathlib import Path


def arpa2fst(arpa: str, target: str) -> None:
    import kaldilm

    kaldilm.arpa2fst(arpa, target, disambig_symbol="#0")


def optimize(lexicon: str, grammar: str, target: str) -> None:
    import kaldifst

    left, right = kaldifst.StdVectorFst.read(lexicon), kaldifst.StdVectorFst.read(grammar)
    kaldifst.arcsort(left, sort_type="olabel")
    kaldifst.arcsort(right, sort_type="ilabel")
    network = kaldifst.compose(left, right)
    kaldifst.determinize_star(network)
    kaldifst.minimize_encoded(network)
    network.write(target)


def pocketsphinx(arpa: str, lexicon: str, folder: str) -> None:
    import soundfile
    from pocketsphinx import Decoder

    decoder = Decoder(lm=arpa, dict=lexicon, loglevel="FATAL")
    for path in sorted(Path(folder).iterdir()):
        decoder.start_utt()
        decoder.process_raw(soundfile.read(path, dtype="int16")[0].tobytes(), full_utt=True)
        decoder.end_utt()
        print(path.stem, decoder.hyp().hypstr)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
