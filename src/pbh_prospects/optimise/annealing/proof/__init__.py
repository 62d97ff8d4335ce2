"""Branch and bound over the weights (docs/methods/proofs.md)."""
