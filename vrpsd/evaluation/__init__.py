"""The cost of a tour: the restocking DP, its shortcuts, the policy and its simulation."""
