name: sgd
epochs: 300
patience: 30
learning_rate: 0.05
batch_size: 32
