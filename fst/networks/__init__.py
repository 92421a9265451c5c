"""The grammar G, the lexicon L and the context C: how they are built, composed and optimized."""
