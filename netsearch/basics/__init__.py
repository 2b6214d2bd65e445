"""What every part uses: limits, messages, phrases, the declaring of options, and digests."""
