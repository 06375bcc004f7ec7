"""The economy as arrays that kernels read, with its prices and incomes at any (z, K)."""
