"""What the paper's denoisers share with ours: checked inputs, sizes of noise, and results."""
