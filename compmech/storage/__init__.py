"""The output folder: file systems, the store, the lock, the manifest, and reading results back."""
