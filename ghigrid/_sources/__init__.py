"""From files and arrays to the cube.

    _files -> an adapter -> Record -> _join -> Collection -> _blocks -> cube -> _check

An adapter reports what its source says and no more. Units, clocks and positions are settled in
one place each, from the record and the user's options.
"""

from ghigrid._sources._open import open_ghi

__all__ = ["open_ghi"]
