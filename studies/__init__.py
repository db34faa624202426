"""One runnable script per study: the only place that knows a paper."""
