from boxqp.files._entries import Entries

class Statements:
    maximize: bool
    constant: float
    column_names: list[str]
    row_names: list[str | None]
    costs: Entries
    quadratic: Entries
    linear: Entries
    row_lower: Entries
    row_upper: Entries
    lower: Entries
    upper: Entries
    general: Entries
    binary: Entries
    doubts: dict[str, int]
    def __init__(self, text: bytes, spaced: bool) -> None: ...
