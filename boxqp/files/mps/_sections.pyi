from boxqp.files._entries import Entries

class Sections:
    name: str
    maximize: bool | None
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
    marked: Entries
    whole: Entries
    late: Entries
    long_ranges: dict[int, str]
    chosen_sets: dict[bytes, bytes]
    ignored_sets: dict[bytes, tuple[int, bytes]]
    def __init__(self, text: bytes, layout: str) -> None: ...
