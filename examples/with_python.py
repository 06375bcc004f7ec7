"""Submit Model B to BEWLEY_URL, wait for it, and download a table and a figure."""

from pathlib import Path

import bewley

with bewley.Client() as client:
    job = client.run({"kind": "aggregate_risk", "model": {"preset": "model-b"}}, progress=True)

    for state, law in job.result["law_of_motion"].items():
        print(f"{state}: log K' = {law['intercept']:.4f} + {law['slope']:.4f} log K")
    print(f"Largest error of that law: {job.result['accuracy']['random']['max_error_pct']:.2f}%")

    policy = job.table("policy")
    print(f"The policy has {len(policy['next_capital']):,} rows.")
    Path("policy.pdf").write_bytes(job.figure("policy", "pdf"))
