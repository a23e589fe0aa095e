"""The pipeline, the target gatesets and the transformers."""
