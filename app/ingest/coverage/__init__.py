"""Whether silence may be believed. Sources give their evidence, and only this folder decides."""
