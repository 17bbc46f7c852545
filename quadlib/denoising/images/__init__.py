"""Images, volumes and films.

Inside this folder an image has its channels first, then two or three axes.
"""
