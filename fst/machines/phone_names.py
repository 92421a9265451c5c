"""How a symbol spells a phone's position in its word, and its context."""

POSITIONS = ("I", "B", "E", "S")  # in the order of Sphinx's model definitions
ANY_UNIT = "<any>"  # in a transcript's network, matches any speech


def split_position(symbol: str) -> tuple[str, str]:
    """AH_B gives (AH, B). A phone without a position gives an empty one."""
    phone, _, position = symbol.rpartition("_")
    return (phone, position) if phone and position in POSITIONS else (symbol, "")


def split_context(symbol: str) -> tuple[str, str, str]:
    """K/AE_I/T gives (K, AE_I, T). A phone without context gives empty ones."""
    parts = symbol.split("/")
    return (parts[0], parts[1], parts[2]) if len(parts) == 3 and all(parts) else ("", symbol, "")
