"""Tables in text: delimited, in a log, in JSON or in a workbook. Their cells stay text."""
