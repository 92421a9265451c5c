"""Other libraries' interfaces over ours, so that a script changes one import."""

__all__ = ["register"]


def register() -> None:
    """Makes `import kenlm` find the stand-in, for a library that does the import itself. Call it before that."""
    import lmtools.compat.kenlm as kenlm
    from lmtools.compat.registration import stand_in

    stand_in(kenlm, "kenlm", "0.3.0")
