from enum import IntEnum

class Aim(IntEnum):
    FACTORIZE = 0
    MODIFY = 1
    SEARCH = 2
