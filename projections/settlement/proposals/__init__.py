"""The proposals that price a shortfall outside a PAI by the day, not by the interval (rule 10)."""
