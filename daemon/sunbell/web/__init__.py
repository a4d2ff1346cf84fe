"""The status page, its API, the calendar feed and the metrics. They run in a child process."""
