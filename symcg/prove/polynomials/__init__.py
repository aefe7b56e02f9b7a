"""A formula as cases of polynomial inequalities in inner products, and z3's answers about them."""
