"""The genome that evolves a forecast's inputs and preparation together with its network."""
