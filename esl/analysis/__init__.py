"""From a result to tables: estimates, comparisons, potency, synergy and checks."""
