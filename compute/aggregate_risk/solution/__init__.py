"""What a solution is: a policy function and a law of motion over moments of the distribution."""
