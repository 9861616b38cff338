"""Tables, figures and the report page. Nothing here computes a result."""
