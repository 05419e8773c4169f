"""The reduced column: constant molar overflow, compiled, with the liquid fractions as its states."""
