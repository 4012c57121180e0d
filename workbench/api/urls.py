from collections import defaultdict

from django.urls import URLPattern, path, re_path

from workbench.api import reference
from workbench.api.description import RESOURCES, api
from workbench.api.gate import guarded


def _guarded_paths() -> list[URLPattern]:
    """django-ninja gives a pattern for each route. Those of one path share a view, which goes behind the gate."""
    routes = {name: route for resource in RESOURCES for name, route in resource.named.items()}
    by_path = defaultdict(list)
    for pattern in api.urls[0]:
        if isinstance(pattern, URLPattern) and pattern.name in routes:
            by_path[str(pattern.pattern)].append((pattern, routes[pattern.name]))
    return [
        path(text, guarded(pattern.callback, {route.method: route for _, route in every}), name=str(pattern.name))
        for text, every in by_path.items()
        for pattern, _ in every
    ]


app_name = "api"
urlpatterns = [
    path("docs", reference.page, name="docs"),
    path("openapi.json", reference.document, name="openapi"),
    *_guarded_paths(),
    re_path("", guarded(None, {}), name="unknown"),
]
