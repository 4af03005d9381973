"""The readers of the files that users bring: columns of numbers, their headers, and particle spectra."""
