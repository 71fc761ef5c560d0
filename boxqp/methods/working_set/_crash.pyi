from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Ints, Sides
from boxqp.methods.working_set._system import System

def match_rows(
    system: System, working_sides: Sides, candidates: Ints, deadline: Deadline
) -> None: ...
