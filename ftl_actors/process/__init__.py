"""What a process needs around it: settings, logs, metrics, ports, signals and forks."""
