"""A page's form as a browser would send it."""

import re
from html import unescape
from html.parser import HTMLParser


class Form(HTMLParser):
    """The controls in a page's main part, with the values that they show."""

    def __init__(self, client, page):
        super().__init__()
        self.client, self.page = client, page
        self.values, self.controls, self.buttons, self._open = {}, {}, [], None
        self.feed(page.text.partition("<main")[2])

    def handle_starttag(self, tag, attrs):
        given = dict(attrs)
        if tag == "button":
            self.buttons.append(given.get("name"))
        elif tag in ("input", "select", "textarea"):
            self.controls[given["name"]], self._open = given, given["name"]
            if tag != "select" and (given.get("type") != "checkbox" or "checked" in given):
                self.values[given["name"]] = given.get("value", "")
        elif tag == "option" and self.lasttag != "datalist" and "selected" in given:
            self.values[self._open] = given["value"]

    def handle_data(self, data):
        if self.lasttag == "textarea" and self._open:
            self.values[self._open], self._open = data.replace("\n", "\r\n"), None

    @property
    def text(self):
        return " ".join(unescape(re.sub("<[^>]*>", " ", self.page.text)).split())

    @property
    def marked(self):
        return {name for name, given in self.controls.items() if "aria-invalid" in given}

    def preview(self, **typed):
        assert set(typed) <= set(self.controls)
        return self._send(typed)

    def confirm(self, **typed):
        assert "confirm" in self.buttons, self.text
        return self._send(typed | {"confirm": "yes"})

    def _send(self, typed):
        return Form(self.client, self.client.post(self.page.url, data=self.values | typed))


def form_at(client, path, **query):
    return Form(client, client.get(path, params=query or None))
