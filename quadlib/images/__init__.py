"""`denoise_image`: images, volumes and films as branches, an index, detail and noise.

Inside this folder an image has its channels first, then two or three axes.
"""
