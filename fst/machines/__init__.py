"""A transducer as arrays, its symbol tables and files, and the bridge to Pynini."""
