"""Global convergence and linear rates, from templates whose conditions are one-step inequalities."""
