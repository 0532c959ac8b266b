"""What a run leaves behind: its folder, checkpoint, curves, summary and report."""
