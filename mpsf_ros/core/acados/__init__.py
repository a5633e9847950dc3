"""All contact with acados: generating a solver, caching it and calling it."""
