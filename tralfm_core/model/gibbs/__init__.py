"""The paper's collapsed Gibbs sampler."""
