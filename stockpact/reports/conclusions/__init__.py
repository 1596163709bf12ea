"""Each command's answer in one sentence."""
