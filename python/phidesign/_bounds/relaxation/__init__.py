"""The convex relaxation: weights in place of whole runs, and the certificate that bounds every design."""
