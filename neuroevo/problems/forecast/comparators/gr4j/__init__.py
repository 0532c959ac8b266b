"""The daily rainfall-runoff model GR4J, with a snow store."""
