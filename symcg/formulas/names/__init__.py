"""What each name in a formula stands for, and the SymPy object that it becomes."""
