"""Checkpoints: where they lie (`storage`), what they hold (`format`), which are kept (`store`)."""
