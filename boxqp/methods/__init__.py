"""The solution methods, one package each. Only the engine combines them."""
