"""The routes of dropped files."""

from starlette.routing import Route

ROUTES: list[Route] = []
