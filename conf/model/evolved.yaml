# The networks that the search evolves.
name: evolved
