"""The stages of `read_table`: bytes -> a grid of text cells -> named columns -> typed columns."""
