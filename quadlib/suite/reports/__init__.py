"""Notebooks run by papermill, and the offline HTML pages made of them and of results."""
