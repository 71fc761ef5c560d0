"""The few limits that make a problem infeasible, or variables that make it unbounded."""
