from boxqp.files._entries import Entries

class Sums:
    constant: float
    column_names: list[str]
    row_names: list[str | None]
    costs: Entries
    quadratic: Entries
    linear: Entries
    doubts: dict[str, int]
