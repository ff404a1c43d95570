"""Every train's coming calls, for dispatch, the blockage alarm and the console."""
