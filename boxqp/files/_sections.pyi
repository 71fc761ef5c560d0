from boxqp.files._entries import Entries

class Sections:
    name: str
    maximize: bool
    objective: int | None
    quadratic_section: str | None
    row_names: list[str]
    column_names: list[str]
    row_types: bytearray
    annotations: list[bytes]
    linear: Entries
    quadratic: Entries
    sides: Entries
    ranges: Entries
    lower: Entries
    upper: Entries
    long_ranges: dict[int, str]
    ignored_sets: dict[bytes, tuple[int, bytes]]
    def __init__(self, text: bytes, layout: str) -> None: ...
