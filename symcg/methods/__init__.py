"""CG methods, the claims made about them, and the line searches that they run under."""
