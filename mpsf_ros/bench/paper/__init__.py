"""The experiments of Pizarro Bejarano, Brunke and Schoellig's paper, run with this filter."""
