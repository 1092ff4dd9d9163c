"""The paper's randomized exchange, which rounds weights to whole runs."""
