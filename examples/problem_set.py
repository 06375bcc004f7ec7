"""A lecturer sets Aiyagari's economy as a competition, and a student enters a coarse solution."""

from pathlib import Path

import numpy as np

import bewley

client = bewley.Client()
model = {"preset": "aiyagari", "income": {"states": 3, "method": "rouwenhorst"}}
competition = client.create_competition("Problem set 3", model=model)
print("Its page:", competition["page"])

# The student's own program would go here. This keeps every eighth node of our policy.
solved = client.run({"kind": "stationary", "model": model})
policy = solved.table("policy")
grid = np.unique(policy["assets"])
savings = np.reshape(policy["next_assets"], (3, -1))
np.savez("policy.npz", a=grid[::8], a_next=savings[:, ::8])

entry = client.submit_solution(
    "policy.npz",
    name="Every eighth node",
    competition=competition["id"],
    interest_rate=solved.result["interest_rate"],
)
result = client.wait(entry).result
print(f"Total error {result['scores']['total_error_pct']:.3g}%")
for finding in result["findings"]:
    print(finding["message"])

Path("board.csv").write_bytes(client.leaderboard_file(competition=competition["id"]))
