"""How sure we are: the ways of proving a bound, of which a design reports the best."""
