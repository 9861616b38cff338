"""What a user can choose, by keyword, flag or preset file, and the pipeline's options that follow."""
