"""From demonstrations to a skill: trimming, alignment, GMM and GMR."""
