"""Tables of results, and the report that is made of them."""
