"""What every other part needs: errors, options and safe writing of files."""
