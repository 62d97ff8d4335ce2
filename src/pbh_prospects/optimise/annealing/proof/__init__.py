"""Branch and bound over the weights (docs/proofs.md)."""
