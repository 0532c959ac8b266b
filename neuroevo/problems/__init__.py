"""What is being solved. Each problem is a plugin, and none imports another."""
