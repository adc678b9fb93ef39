"""Sound through standard input, standard output and FIFOs."""
