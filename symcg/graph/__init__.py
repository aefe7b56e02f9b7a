"""The expression graph that every stage of the compiler works on. docs/graph.md specifies it."""
