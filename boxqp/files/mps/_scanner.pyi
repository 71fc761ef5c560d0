class Scanner:
    line: int
    annotations: list[bytes]
    def __init__(self, text: bytes) -> None: ...
