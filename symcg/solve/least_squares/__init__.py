"""Sums of squares: finding their residuals, and minimising them by Levenberg-Marquardt."""
