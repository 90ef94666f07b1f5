"""The published texts that rules cite."""

TARIFF_11A = "Att. DD 11A"
TARIFF_8_9 = "Att. K-Appendix 8.9"
MANUAL_18 = "Manual 18"
MONITOR = "IMM, January 2026"
PJM_PROPOSAL = "PJM, February 2026"
