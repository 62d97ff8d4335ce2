"""What a detector sees: noise, waveforms, networks, volumes and the background."""
