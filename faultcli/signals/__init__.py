"""Arrays to inception, clearing, frequency, DC offset, phasors and fault type.

Waveforms are (channels, samples); phasors are RMS; phases come in the order of positive sequence.
"""
