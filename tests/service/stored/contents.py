import hashlib


def contents_of(stack, key):
    """Everything that an organizer can read, with each table as a digest of its values."""
    stack.http.headers["Authorization"] = f"Bearer {key}"
    found = {}
    for collection in ("jobs", "datasets"):
        for item in stack.http.get(f"/v1/{collection}").json()["items"]:
            path = f"/v1/{collection}/{item['id']}"
            found[path] = item
            for name in item["tables"]:
                table = stack.http.get(f"{path}/tables/{name}").raise_for_status().json()
                found[f"{path}/tables/{name}"] = hashlib.sha256(repr(table).encode()).hexdigest()
    return found
