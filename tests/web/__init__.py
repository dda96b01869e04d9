"""The page in real browsers. It is a package so that its files can share one."""
