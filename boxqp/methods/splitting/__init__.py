"""A cheap approach to a minimum, which settles most constraints before a working set takes over."""
