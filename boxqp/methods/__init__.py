"""The solution methods, one package each. Only the front door combines them."""
