# A network of one hidden layer, tried at fixed sizes; see comparators.ann.
name: ann
