"""Long work. The job's row is the truth; a message only wakes a worker."""
