"""Speed and memory, each as a ratio of two measurements made side by side in one run."""
