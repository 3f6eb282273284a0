from tests.report.browser import browser, opened  # noqa: F401
