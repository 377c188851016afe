"""A page in Chromium or Firefox, as they are installed."""

import base64
import contextlib
import io
import os
import shutil

import pytest
from pypdf import PdfReader
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.common.print_page_options import PrintOptions
from selenium.webdriver.support.wait import WebDriverWait

from tests.support import ROOT

BROWSERS = ("chromium", "firefox")
_OFFLINE = ("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic")


def _program(*names):
    path = os.pathsep.join([os.environ["PATH"], str(ROOT / "build/geckodriver/bin")])
    found = next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    return found or pytest.skip(f"{names[0]} is not installed; `make browser` says how")


def _chromium(downloads, is_dark, scripts):
    options = webdriver.ChromeOptions()
    options.binary_location, options.enable_bidi = _program("chromium", "chromium-browser", "google-chrome"), True
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in ("--headless", *_OFFLINE, *["--no-sandbox"] * is_root, *["--force-dark-mode"] * is_dark):
        options.add_argument(flag)
    preferences = {"download.default_directory": str(downloads)}
    preferences["profile.default_content_setting_values.automatic_downloads"] = 1
    preferences["profile.managed_default_content_settings.javascript"] = 1 if scripts else 2
    options.add_experimental_option("prefs", preferences)
    return webdriver.Chrome(options, webdriver.ChromeService(_program("chromedriver")))


def _firefox(downloads, is_dark, scripts):
    options = webdriver.FirefoxOptions()
    options.binary_location, options.enable_bidi = _program("firefox-esr", "firefox"), True
    options.add_argument("--headless")
    preferences = {"browser.download.folderList": 2, "browser.download.dir": str(downloads)}
    preferences |= {"browser.download.alwaysOpenPanel": False, "browser.download.viewableInternally.enabledTypes": ""}
    for name, value in (preferences | {"ui.systemUsesDarkTheme": int(is_dark), "javascript.enabled": scripts}).items():
        options.set_preference(name, value)
    return webdriver.Firefox(options, webdriver.FirefoxService(_program("geckodriver")))


class Page:
    def __init__(self, driver, downloads, scripts):
        self.driver, self.downloads, self._scripts = driver, downloads, scripts

    def open(self, path, address="", width=1280):
        self.driver.get("about:blank")
        self.resize(width)
        self.driver.get(path.as_uri() + address)
        if self._scripts:
            self.until(lambda: self.all("html.has-script"))
        return self

    def resize(self, width):
        size = {"width": width, "height": 800}
        self.driver.browsing_context.set_viewport(context=self.driver.current_window_handle, viewport=size)

    def until(self, condition):
        return WebDriverWait(self.driver, 30, 0.02).until(lambda _: condition())

    def js(self, expression, *arguments):
        return self.driver.execute_script(f"return {expression}", *arguments)

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def one(self, selector, text=None):
        found = self.all(selector)
        return found[0] if text is None else found[self.texts(selector).index(text)]

    def texts(self, selector):
        return self.js("[...document.querySelectorAll(arguments[0])].map(one => one.textContent)", selector)

    def click(self, selector, text=None):
        self.js("arguments[0].scrollIntoView({block: 'center', inline: 'center'})", target := self.one(selector, text))
        target.click()

    def press(self, *keys):
        self.driver.switch_to.active_element.send_keys(*keys)

    def search(self, query):
        """Not every name can be typed by a driver."""
        self.js("(box => {box.value = arguments[0]; box.oninput()})(document.querySelector('input'))", query)

    def column(self, heading):
        place = self.texts("#table-authors th").index(heading) + 1
        return self.texts(f"#table-authors td:nth-child({place})")

    def whole_column(self, heading):
        cells = self.column(heading)
        while self.one(".later").get_attribute("aria-disabled") == "false":
            self.click(".later")
            cells += self.column(heading)
        return cells

    def dialog(self):
        """Its text, if it is open."""
        return "".join(self.texts("dialog[open] > div"))

    def close_dialog(self):
        self.press(Keys.ESCAPE)

    def facts(self, within):
        return dict(zip(self.texts(f"{within} dt"), self.texts(f"{within} dd"), strict=True))

    def is_wider_than_the_screen(self):
        return self.js("document.documentElement.scrollWidth > innerWidth")

    def download(self, name):
        self.click(f'a[download="{name}"]')
        path = self.downloads / name
        self.until(lambda: path.exists() and path.stat().st_size and len(list(self.downloads.iterdir())) == 1)
        content = path.read_bytes()
        path.unlink()
        return content

    def pdf(self):
        options = PrintOptions()
        options.set_page_size(PrintOptions.A4)
        options.shrink_to_fit = False
        return base64.b64decode(self.driver.print_page(options))

    def printed(self):
        """The text of each page."""
        return [sheet.extract_text() for sheet in PdfReader(io.BytesIO(self.pdf())).pages]


@contextlib.contextmanager
def started(browser, downloads, is_dark=False, scripts=True):
    """Fails if a page logs anything or has an error. An alert fails the command that follows it."""
    trouble = []
    with {"chromium": _chromium, "firefox": _firefox}[browser](downloads, is_dark, scripts) as driver:
        driver.script.add_console_message_handler(trouble.append)
        driver.script.add_javascript_error_handler(trouble.append)
        yield Page(driver, downloads, scripts)
    assert trouble == []
