"""The notation of CG formulas: expressions over abstract vectors and their inner products."""
