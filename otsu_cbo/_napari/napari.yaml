name: otsu-cbo
display_name: otsu-cbo
categories: [Segmentation, Measurement]
contributions:
  commands:
    - id: otsu-cbo.widget
      title: Multi-level thresholds
      python_name: otsu_cbo._napari.widget:ThresholdWidget
  widgets:
    - command: otsu-cbo.widget
      display_name: Multi-level thresholds
