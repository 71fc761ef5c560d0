"""The words that methods, the verifier and the engine share."""
