"""The interface of PyPI's `pyctcdecode`: `from fst.compat import pyctcdecode`. docs/migrating.md lists what differs."""

from fst.compat.pyctcdecode.alphabet import Alphabet
from fst.compat.pyctcdecode.decoder import BeamSearchDecoderCTC, build_ctcdecoder
from fst.compat.pyctcdecode.language_model import LanguageModel, MultiLanguageModel

__all__ = ["Alphabet", "BeamSearchDecoderCTC", "LanguageModel", "MultiLanguageModel", "build_ctcdecoder"]
