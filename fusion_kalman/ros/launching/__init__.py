"""The logic of the launch files. Only `actions` imports launch, so the rest is tested anywhere."""
