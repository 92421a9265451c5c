"""Other libraries' interfaces over ours, so that a script changes one import."""

__all__ = ["register"]


def register() -> None:
    """Makes `import pyctcdecode` and `import kenlm` find the stand-ins. Call it before a library does the import."""
    import fst.compat.pyctcdecode as pyctcdecode
    import lmtools.compat
    from lmtools.compat.registration import stand_in

    lmtools.compat.register()
    stand_in(pyctcdecode, "pyctcdecode", "0.5.0", ("alphabet", "constants", "decoder", "language_model"))
