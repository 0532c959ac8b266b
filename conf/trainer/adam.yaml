name: adam
epochs: 200
