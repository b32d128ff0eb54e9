"""Every pair with a known answer, scored as right, refused or wrong. It counts, and times nothing."""
