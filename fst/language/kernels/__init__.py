"""The inner loops of this layer, in Cython."""
