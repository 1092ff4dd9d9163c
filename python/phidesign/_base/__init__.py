"""What every stage needs: errors, argument checks, spectra, the clock and threads, and the extension."""
