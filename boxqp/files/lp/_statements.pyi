from boxqp.files._entries import Entries
from boxqp.files.lp._sums import Sums

class Statements(Sums):
    maximize: bool
    row_lower: Entries
    row_upper: Entries
    lower: Entries
    upper: Entries
    general: Entries
    binary: Entries
    def __init__(self, text: bytes, spaced: bool) -> None: ...
