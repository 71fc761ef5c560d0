from boxqp.linalg.types import Floats
from boxqp.search.multistart._descent import Descent

class Walk(Descent):
    def run(self, shakes: int, kicks: int, effort: int) -> Floats: ...
