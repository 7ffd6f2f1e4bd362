"""Renders the templates into the files of the library and of the extension."""
