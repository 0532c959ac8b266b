"""The manual, which ships as neuroevo.docs."""
