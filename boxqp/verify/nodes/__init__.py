"""The bounds on which a tree may close a node. Each holds whatever multipliers it is given."""
