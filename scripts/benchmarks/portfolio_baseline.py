"""What an analyst would write in pandas for the portfolio: `python portfolio_baseline.py FOLDER`.

It prices whole dispatched hours alone, in floats, as if every location had a firm service level,
and keeps no history.
"""

import sys
from pathlib import Path

import pandas as pd

NON_PAI_RATE = 186.74 * 365 / 30 / 2


def charges(folder: Path) -> float:
    def table(name: str, *times: str) -> pd.DataFrame:
        return pd.read_csv(folder / name, dtype={"location": str}, parse_dates=list(times))

    rows = table("book/dispatches.csv", "start", "end")
    rows["hour"] = [
        pd.date_range(start.ceil("h"), end.floor("h"), freq="h", inclusive="left")
        for start, end in zip(rows["start"], rows["end"], strict=True)
    ]
    called = rows.explode("hour").astype({"hour": "datetime64[us]"})[["dispatch", "zone", "hour"]]
    loads = []
    for path in sorted(folder.glob("20*/meter.csv")):
        readings = table(str(path), "start")
        readings["hour"] = readings["start"].dt.floor("h").astype("datetime64[us]")
        wanted = readings[readings["hour"].isin(called["hour"])]
        loads.append(wanted.groupby(["location", "hour"], as_index=False)["kw"].mean())
    hours = pd.concat(loads)
    for name in ("locations", "registrations", "commitments"):
        hours = hours.merge(table(f"book/{name}.csv"))
    hours = hours.merge(called)
    below_peak_kw = hours["plc_kw"] - hours["kw"].clip(lower=0) * hours["loss_factor"]
    hours["mw"] = below_peak_kw.clip(lower=0) / 1000
    resources = hours.groupby(["dispatch", "hour", "resource"])
    short_mw = resources["icap_mw"].first() - resources["mw"].sum()
    return float(short_mw.groupby(["dispatch", "hour"]).sum().clip(lower=0).sum() * NON_PAI_RATE)


if __name__ == "__main__":
    print(charges(Path(sys.argv[1]).resolve()))
