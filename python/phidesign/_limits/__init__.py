"""Which weights and designs are allowed: caps, size, budgets and quotas. Nothing here knows the criterion."""
