"""The compiler's driver, and the printing of statements as C."""
