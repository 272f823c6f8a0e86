"""From measurements to posteriors: the likelihood, the methods, a study and its result."""
