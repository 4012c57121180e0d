"""What claims and retractions mean, and how cuts read them."""
