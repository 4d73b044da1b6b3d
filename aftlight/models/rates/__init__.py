"""How many aftershocks, and when: the Bayesian Reasenberg-Jones model."""
