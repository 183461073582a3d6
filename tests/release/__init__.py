"""What the release of commit 7cecc64 promised, and later code must still do."""
