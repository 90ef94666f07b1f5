"""The benchmark: its workload, its baseline, and the runs."""
