"""From text to statements, each with a syntax tree."""
