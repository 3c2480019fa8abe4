"""How the model is computed fast, in numpy and scipy."""
