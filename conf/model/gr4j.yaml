# The daily rainfall-runoff model, with a snow store; see comparators.gr4j.
name: gr4j
