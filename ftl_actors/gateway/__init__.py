"""The socket: connections, subscriptions and frames, on the gateway's port and on the API's."""
