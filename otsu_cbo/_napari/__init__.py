"""The napari widget: controls and views only. `session` hands its requests to the pipeline."""
