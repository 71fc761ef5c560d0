from boxqp.linalg._factor import Factor
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._partition import Partition, Parts

class CondensedFactor(Factor):
    def __init__(
        self, partition: Partition, parts: Parts, complement: Matrix, inner: Factor
    ) -> None: ...
