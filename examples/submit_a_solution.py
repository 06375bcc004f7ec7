"""Save a solution as a program would, have BEWLEY_URL score it, and print its rank."""

import numpy as np

import bewley

with bewley.Client() as client:
    # This stands in for your own program: two grids, an array of savings and a law of motion.
    solved = client.run({"kind": "aggregate_risk", "model": {"preset": "model-b"}})
    policy, law = solved.table("policy"), solved.table("law")
    k, K = np.unique(policy["capital"]), np.unique(policy["aggregate_capital"])
    kp = np.reshape(policy["next_capital"], (2, 2, len(K), len(k)))
    np.savez("solution.npz", k=k, K=K, kp=kp, B=[law["intercept"], law["slope"]])

    job = client.wait(client.submit_solution("solution.npz", name="Example"), progress=True)
    for remark in [*job.warnings, *job.result["findings"]]:
        print(remark["message"])
    (entry,) = (entry for entry in client.leaderboard() if entry["job_id"] == job.id)
    print(f"Euler error {entry['euler_error_mean_pct']:.5f}% ± {entry['standard_error_pct']:.5f}")
    print(f"Total error, by which it is ranked, {entry['total_error_pct']:.5f}%")
    print(f"Rank {entry['rank']} among the solutions scored so far.")
