"""What follows from a design's runs: precision, power, aliases and the order in which to make them."""
