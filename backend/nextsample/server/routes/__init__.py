"""The routes. They check access, call the service and shape its answer."""
