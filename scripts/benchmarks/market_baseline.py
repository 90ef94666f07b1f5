"""What an analyst would write in pandas for the market's book: `python market_baseline.py BOOK`.

It does a fraction of the job: dispatch charges only, at one rate, in floats, with no history.
"""

import sys
from typing import Any

import pandas as pd

NON_PAI_RATE = 186.74 * 365 / 30 / 2


def total_charges(book: str) -> Any:
    def table(name: str, *times: str) -> Any:
        return pd.read_csv(f"{book}/{name}.csv", parse_dates=list(times))

    readings, calls = table("meter", "start"), table("dispatches", "start", "end")
    sites = table("locations").merge(table("registrations")).merge(table("commitments"))
    spans = zip(calls["start"], calls["end"], strict=True)
    calls["start"] = [pd.date_range(*span, freq="h", inclusive="left") for span in spans]
    called = calls.explode("start").astype({"start": readings["start"].dtype})
    hours = readings.merge(sites).merge(called[["dispatch", "zone", "start"]])
    load_kw = hours["kw"].clip(lower=0) * hours["loss_factor"]
    hours["delivered_mw"] = (hours["plc_kw"] - load_kw).clip(lower=0) / 1000
    resources = hours.groupby(["seller", "resource", "dispatch", "start"]).agg(
        delivered_mw=("delivered_mw", "sum"), committed_mw=("icap_mw", "first")
    )
    short_mw = resources["committed_mw"] - resources["delivered_mw"]
    net_mwh = short_mw.groupby(["seller", "dispatch", "start"]).sum().clip(lower=0)
    return (net_mwh * NON_PAI_RATE).groupby("seller").sum().sum()


if __name__ == "__main__":
    print(total_charges(sys.argv[1]))
