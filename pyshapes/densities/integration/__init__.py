"""What the methods that sample share: integrands, proposals, and rounds until errors are met."""
