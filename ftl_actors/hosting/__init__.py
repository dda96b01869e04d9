"""What `ftl serve` needs from the operating system: ports, signals and more processes."""
