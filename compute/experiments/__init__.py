"""Jobs made of many solves, split into chunks that any worker can run in any order."""
