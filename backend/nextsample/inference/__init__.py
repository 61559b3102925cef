"""From samples to a posterior: the marginal, the wide search, refinement, the summary and its warnings."""
