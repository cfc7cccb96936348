"""Which estimates of a fit are doubtful, why, and what to do. Every view reads these findings."""
