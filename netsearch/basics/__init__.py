"""What every part uses: limits, phrases, the declaring of options, and digests."""
