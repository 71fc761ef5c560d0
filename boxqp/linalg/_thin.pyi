from boxqp.linalg._deadline import Deadline
from boxqp.linalg._structure import Structure

def plan_updates(s: Structure, deadline: Deadline | None = None) -> None: ...
