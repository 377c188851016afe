"""Speed and forecast quality, each as a ratio measured within one run."""
