"""The review page: a web server on loopback, through which a week's plan is read, changed, approved and exported."""
