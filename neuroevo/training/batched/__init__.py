"""The torch engine: a population as padded, masked batches under autograd, on any device."""
