from collections.abc import Callable, Iterable

class Characters:
    def __init__(self, describe: Callable[[bytes], tuple[bytes, bytes, int]], usual: Iterable[bytes]) -> None: ...
