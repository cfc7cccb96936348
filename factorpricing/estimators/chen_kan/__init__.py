"""Private: Chen and Kan's finite-sample theory and the bias corrections, on bare arrays."""
