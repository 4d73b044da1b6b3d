"""The functions that `import aftlight` offers, for scripts and notebooks."""
