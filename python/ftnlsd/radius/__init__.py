"""Where the search radius comes from: rules, nets, training and model files."""
