"""One local solve: reformulate, choose methods, run them and have the answer judged."""
