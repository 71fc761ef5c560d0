"""The MPS format, which is called QPS when it has a quadratic objective."""
