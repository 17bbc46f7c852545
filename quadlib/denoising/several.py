"""An earlier release's path, which notebooks import."""

from quadlib.signals.denoised_channels import DenoisedChannels, Result, by_channel

__all__ = ["DenoisedChannels", "Result", "by_channel"]
