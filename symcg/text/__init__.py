"""Text as people deliver it: encodings, names, options and the parsers behind each notation."""
