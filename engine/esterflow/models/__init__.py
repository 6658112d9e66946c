"""What each model offers, its domain and citation, and its parameters as data files."""
