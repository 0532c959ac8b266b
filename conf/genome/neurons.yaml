name: neurons
