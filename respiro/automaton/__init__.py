"""The cellular automaton of adsorption and metabolism in activated sludge."""
