from tests.report.browser import browser, opened

__all__ = ["browser", "opened"]
