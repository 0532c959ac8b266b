# LM for a small network with one output, SCG for the rest, Adam for one that has many rows:
# those of many series, or effort.batch_rows of one.
name: auto
epochs: 30          # counted in steps of LM
tolerance: 3.0e-4
largest_for_lm: 500 # weights
scg_steps: 5        # that do about as much as one of LM
adam_steps: 100     # likewise, on adam_rows or more. Fewer rows would be learnt by heart in so many
adam_rows: 50000
learning_rate: 3.0e-3
batch_size: 256
final_rate: 0.01
# A recurrent network is trained by Adam, on batches of 16 sequences.
recurrent_steps: 10   # for each of the epochs, on up to recurrent_rows. More rows get more
recurrent_rows: 8000
recurrent_rate: 0.05  # for up to 500 weights. A larger network gets less
