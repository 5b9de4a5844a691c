"""Archives, encodings, text, spreadsheets and Parquet, as tables of text."""
