"""The checks behind every status: a method proposes, the verifier grants."""
