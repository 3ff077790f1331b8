"""HTML pages from templates, with users' text escaped."""

from typing import Any


def render_page(package: str, template: str, **values: Any) -> str:
    """Fill a jinja2 template that lies in a package's `templates` folder. It may extend core's `page.html.j2`."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader(package), jinja2.PackageLoader("evobridge.display")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(values)
