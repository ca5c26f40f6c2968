"""The market on a network: cases, the problem, prices and their parts, settlement and Alg_EX."""
