name: layers
