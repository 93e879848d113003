"""Worms in a tank: the published transfer function, grazing, and the fit of the former."""
