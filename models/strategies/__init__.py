"""Ways to a proof: period by period where nothing ties them, else block by block."""
