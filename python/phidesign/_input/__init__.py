"""From a call's arguments to its problem. Only this asks what kind of thing was passed."""
